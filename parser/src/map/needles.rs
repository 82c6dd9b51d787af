//! Words that a line must have for a rule to fit it, so that other lines are skipped unread.
//!
//! A needle is looked for in the raw line. So it is made only of characters that no JSON or logfmt
//! writer escapes.

use regex::Regex;
use regex_syntax::hir::{Class, Hir, HirKind};

use crate::framing::LEVELS;

/// A regex for a few literal texts.
#[derive(Clone, Default)]
pub struct Needle {
    pattern: String,
    /// The length of the shortest of them.
    length: usize,
}

impl Needle {
    /// A needle for the texts that `regex` matches, if they have one.
    pub fn of_regex(regex: &str) -> Option<Needle> {
        Needle::of(&regex_syntax::parse(regex).ok()?)
    }

    /// A needle for these texts, if each has one.
    pub fn of_texts(texts: &[String]) -> Option<Needle> {
        Needle::any_of(texts.iter().map(|text| Needle::of(&Hir::literal(text.as_bytes()))))
    }

    fn of(hir: &Hir) -> Option<Needle> {
        let mut runs = vec![Needle::default()];
        add_runs(hir, &mut runs);
        rarest(&runs).cloned()
    }

    fn any_of(needles: impl Iterator<Item = Option<Needle>>) -> Option<Needle> {
        needles.reduce(|a, b| {
            let (a, b) = a.zip(b)?;
            Some(Needle { pattern: format!("{}|{}", a.pattern, b.pattern), length: a.length.min(b.length) })
        })?
    }

    fn regex(&self) -> Option<Regex> {
        Regex::new(&self.pattern).ok()
    }
}

/// The needle that is likely to be in the fewest lines.
fn rarest(needles: &[Needle]) -> Option<&Needle> {
    let is_level =
        |needle: &Needle| LEVELS.iter().any(|level| level.eq_ignore_ascii_case(needle.pattern.trim()));
    needles.iter().filter(|needle| needle.length > 0).max_by_key(|needle| (!is_level(needle), needle.length))
}

/// Goes on with the last of `runs` while `hir` is literal, and starts another where it is not.
fn add_runs(hir: &Hir, runs: &mut Vec<Needle>) {
    let mut extend = |pattern: Option<String>| match (pattern, runs.last_mut()) {
        (Some(pattern), Some(run)) => {
            (run.pattern, run.length) = (run.pattern.clone() + &pattern, run.length + 1)
        }
        _ => runs.push(Needle::default()),
    };
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => {}
        HirKind::Literal(literal) => literal.0.iter().for_each(|&byte| {
            let is_never_escaped = byte.is_ascii_alphanumeric() || b" _-.:,()[]".contains(&byte);
            extend(is_never_escaped.then(|| regex::escape(&char::from(byte).to_string())));
        }),
        // A letter in either case.
        HirKind::Class(Class::Unicode(class)) => {
            let is_letter = class.ranges().len() <= 3
                && class.iter().all(|range| range.start() == range.end() && range.start().is_alphabetic())
                && class
                    .iter()
                    .all(|range| range.start().is_ascii() || "\u{17f}\u{212a}".contains(range.start()));
            extend(is_letter.then(|| hir.to_string()));
        }
        HirKind::Capture(capture) => add_runs(&capture.sub, runs),
        HirKind::Concat(parts) => parts.iter().for_each(|part| add_runs(part, runs)),
        HirKind::Alternation(cases) => {
            runs.extend(Needle::any_of(cases.iter().map(Needle::of)).into_iter().chain([Needle::default()]));
        }
        HirKind::Repetition(repeated) if repeated.min > 0 => {
            runs.extend(Needle::of(&repeated.sub).into_iter().chain([Needle::default()]));
        }
        HirKind::Repetition(_) | HirKind::Class(_) => extend(None),
    }
}

/// The needles of all rules.
#[derive(Debug)]
pub struct Needles {
    /// One of each rule, unless some rule has none.
    any: Option<Regex>,
    by_rule: Vec<Vec<Regex>>,
}

impl Needles {
    pub fn new(by_rule: &[Vec<Needle>]) -> Needles {
        Needles {
            any: Needle::any_of(by_rule.iter().map(|needles| rarest(needles).cloned()))
                .and_then(|any| any.regex()),
            by_rule: by_rule
                .iter()
                .map(|needles| needles.iter().filter_map(Needle::regex).collect())
                .collect(),
        }
    }

    /// A place in the next line of `text`, from the start of the one at `from`, that a rule may fit.
    pub fn find(&self, text: &str, from: usize) -> Option<usize> {
        self.any.as_ref().map_or(Some(from), |any| Some(any.find_at(text, from)?.start()))
    }

    /// Whether the line has all needles of the rule at this place.
    pub fn allow(&self, rule: usize, line: &str) -> bool {
        self.by_rule[rule].iter().all(|needle| needle.is_match(line))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_needle_is_the_longest_text_that_every_match_has() {
        let needle = |regex| Needle::of_regex(regex).map(|needle| needle.pattern);
        assert_eq!(needle(r"(?<n>\w+) became leader at term (\d+)").unwrap(), " became leader at term ");
        assert_eq!(needle("a(long and optional)? b<longer>").unwrap(), "longer");
        assert_eq!(needle(r"(sent|received) \d").unwrap(), "sent|received");
        assert_eq!(needle("(?i)ab").unwrap(), "[Aa][Bb]");
        assert_eq!(needle(r"sent|\d+"), None);
    }
}
