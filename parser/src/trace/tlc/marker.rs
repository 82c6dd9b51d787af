//! The lines of TLC's output that give it structure. The wordings are those of TLC's `MP` class,
//! from 2011 on.

use tlatrace_traces::{Action, Claim, Format, Name, NameOrder, Value};

use crate::pattern::pattern;
use crate::trace::format::converted_from;
use crate::trace::label;

#[derive(Debug, PartialEq)]
pub(super) enum Marker {
    /// `State 2: <Next line ...>`, `2: <Next line ...>` or `STATE_2 ==`; unlabelled, `State 2:`.
    State {
        number: usize,
        action: Option<Action>,
        labelled: bool,
    },
    /// The start of such a header, without its end.
    CutOff,
    /// `\* <Next line ...>`, which labels the `STATE_2 ==` below it.
    Comment(Option<Action>),
    Stuttering,
    Back {
        to: usize,
        action: Option<Action>,
    },
    /// What the trace that follows shows.
    Claim(Claim),
    /// The same, for a trace of one state, which has no header.
    InitialState(Claim),
    /// `The behavior up to this point is:`
    Announcement,
    /// Any other error.
    Error,
    /// The edge of a `-tool` message or of a module.
    Boundary,
    /// `TLC2 Version 2026.01.02.030405`
    DatedVersion,
    /// A note by this project's writer.
    ConvertedFrom(Format),
    /// Another.
    Order(NameOrder),
}

/// The marker in `line`, and the length of the margin in front of it.
pub(super) fn find(line: &str) -> Option<(Marker, usize)> {
    let openings = pattern!(
        r"(?x) (?: ^ | [\s\]|>] ) (?:
            (?:State|STATE)[\ _][0-9] | [0-9]+:(?:\ <[A-Za-z_]|\ Stuttering$|\ Back\ to\ state) | Back\ to\ state
          | \\\*\ < | @!@!@ | ={4,}$ | Error: | The\ (?:behavior|following\ behavior) | Deadlock\ reached
          | TLC2\ Version\ [0-9]{4}
          | (?:Invariant|Property|Action\ property|Temporal\ propert[a-z]+|While\ working|tlatrace:)\ )"
    );
    let mut from = 0;
    while let Some(found) = openings.find_at(line, from) {
        let start = found.end() - found.as_str().trim_start_matches(is_margin_end).len();
        // What `PrintT` shows of a string is quoted.
        if line[..start].contains('"') || start > LONGEST_MARGIN {
            return None;
        }
        if let Some(marker) = marker(&line[start..]) {
            return Some((marker, start));
        }
        from = start + 1;
    }
    None
}

const LONGEST_MARGIN: usize = 400;

fn is_margin_end(character: char) -> bool {
    character.is_whitespace() || matches!(character, ']' | '|' | '>')
}

fn marker(text: &str) -> Option<Marker> {
    if let Some(rest) = text.strip_prefix("Error:") {
        return Some(sentence(rest.trim_start()).unwrap_or(Marker::Error));
    }
    if let Some(rest) = text.strip_prefix("@!@!@") {
        let is_error = rest.contains(":1 ") && !rest.contains(" 2121:") && !rest.contains(" 2264:");
        return Some(if is_error { Marker::Error } else { Marker::Boundary });
    }
    if let Some(rest) = text.strip_prefix("\\* <") {
        return Some(Marker::Comment(label::action(rest.strip_suffix('>')?)));
    }
    if text.starts_with("TLC2 ") {
        return Some(Marker::DatedVersion);
    }
    if text.starts_with("====") {
        return Some(Marker::Boundary);
    }
    header(text).or_else(|| back(text)).or_else(|| sentence(text)).or_else(|| note(text))
}

fn header(text: &str) -> Option<Marker> {
    if let Some(rest) = text.strip_prefix("STATE_") {
        let (number, rest) = number(rest)?;
        return match rest.trim_start() {
            "==" => Some(Marker::State { number, action: None, labelled: true }),
            "" | "=" => Some(Marker::CutOff),
            _ => None,
        };
    }
    let worded = text.strip_prefix("State ").or_else(|| text.strip_prefix("STATE "));
    let (number, rest) = number(worded.unwrap_or(text))?;
    let rest = rest.strip_prefix(':')?.trim_start();
    match rest.strip_prefix('<').filter(|label| !label.starts_with('<')) {
        Some(label) => match label.strip_suffix('>') {
            Some(label) if worded.is_some() || is_tlc_label(label) => {
                Some(Marker::State { number, action: label::action(label), labelled: true })
            }
            Some(_) => None,
            None => worded.map(|_| Marker::CutOff),
        },
        None if rest.is_empty() => Some(Marker::State { number, action: None, labelled: false }),
        None if rest.starts_with("Stuttering") => Some(Marker::Stuttering),
        None => back(rest).or_else(|| Some(back_to(number, rest.strip_prefix("Back to state")?))),
    }
}

/// Without the word `State`, only the label tells a header from a line such as `1: <init>`.
fn is_tlc_label(label: &str) -> bool {
    label.contains(' ') || label.starts_with(char::is_uppercase)
}

fn back(text: &str) -> Option<Marker> {
    let (to, rest) = number(text.strip_prefix("Back to state ")?)?;
    Some(back_to(to, rest))
}

fn back_to(to: usize, rest: &str) -> Marker {
    match rest.strip_prefix(": <").map(|label| label.strip_suffix('>')) {
        Some(None) => Marker::CutOff,
        label => Marker::Back { to, action: label.flatten().and_then(label::action) },
    }
}

fn number(text: &str) -> Option<(usize, &str)> {
    let rest = text.trim_start_matches(|next: char| next.is_ascii_digit());
    Some((text[..text.len() - rest.len()].parse().ok()?, rest))
}

fn sentence(text: &str) -> Option<Marker> {
    if text.starts_with("The behavior up to this point is")
        || text.starts_with("The following behavior constitutes a counter-example")
    {
        return Some(Marker::Announcement);
    }
    if text == "While working on the initial state:" {
        return Some(Marker::InitialState(Claim::EvaluationError));
    }
    match text.strip_suffix(" by the initial state:") {
        Some(violation) => claim(violation).map(Marker::InitialState),
        None => claim(text).map(Marker::Claim),
    }
}

/// What one of TLC's sentences claims.
pub(in crate::trace) fn claim(sentence: &str) -> Option<Claim> {
    let sentence = sentence.trim_end_matches('.');
    let between = |before, after| sentence.strip_prefix(before)?.strip_suffix(after);
    if let Some(name) = between("Invariant ", " is violated") {
        return Some(Claim::Invariant(Name::new(name)));
    }
    let property = between("Temporal property ", " was violated")
        .or_else(|| between("Action property ", " is violated"))
        .or_else(|| between("Property ", " is violated"));
    match property {
        // An unnamed property is given by its place in the module.
        Some(name) => Some(Claim::Property((!name.contains(' ')).then(|| Name::new(name)))),
        None if between("Temporal properties ", "were violated").is_some() => Some(Claim::Property(None)),
        None if sentence == "Deadlock reached" => Some(Claim::Deadlock),
        None => between("Evaluating ", " failed").map(|_| Claim::EvaluationError),
    }
}

fn note(text: &str) -> Option<Marker> {
    if let Some(format) = text.strip_prefix("tlatrace: converted from ") {
        return converted_from(format).map(Marker::ConvertedFrom);
    }
    match crate::parse_value(text.strip_prefix("tlatrace: names in order ")?) {
        Ok(Value::Seq(names)) => Some(Marker::Order(names.iter().filter_map(Value::as_name).collect())),
        _ => None,
    }
}
