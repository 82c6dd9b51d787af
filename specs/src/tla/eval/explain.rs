//! Why a predicate is false: the innermost conjunct at fault, and the values that it saw.

mod nearest;

use std::fmt::Write;

pub use nearest::{Nearest, weight};
use tlatrace_parser::tla::Span;
use tlatrace_traces::Value;

use super::Machine;
use crate::tla::term::{Kind, Term};

const MOST_VALUES: usize = 8;

/// How many terms are looked at for values.
const MOST_TERMS: usize = 200;

const TEXT_WIDTH: usize = 200;

pub struct Explanation {
    pub conjunct: Span,
    /// The witnesses of the `\A` around it, then the values of its parts.
    pub values: Vec<(String, Value)>,
    /// The variables that it reads, as bits.
    pub reads: u64,
}

impl Explanation {
    /// Explains `term`, which is false.
    pub fn of<'a>(machine: &mut Machine<'a>, mut term: &'a Term) -> Explanation {
        let mut gatherer = Gatherer::new(machine);
        while let Some(inner) = gatherer.part_at_fault(term).filter(|inner| inner.literal().is_none()) {
            term = inner;
        }
        gatherer.gather(term);
        Explanation { conjunct: term.span, values: gatherer.values, reads: term.facts.reads }
    }

    /// Of a `term` that is shown as it is.
    pub fn of_whole<'a>(machine: &mut Machine<'a>, term: &'a Term) -> Explanation {
        Explanation {
            conjunct: term.span,
            values: Explanation::values_in(machine, term),
            reads: term.facts.reads,
        }
    }

    /// The false conjunct on the first line, and its place and values on the next.
    pub fn reason(&self) -> String {
        let mut reason = format!("{} is false\nat {}", one_line(self.conjunct.text), self.conjunct.at);
        for (text, value) in &self.values {
            let _ = write!(reason, "\n{text} = {}", value.brief(200));
        }
        reason
    }

    /// The values of the parts of `term`.
    fn values_in<'a>(machine: &mut Machine<'a>, term: &'a Term) -> Vec<(String, Value)> {
        let mut gatherer = Gatherer::new(machine);
        gatherer.gather(term);
        gatherer.values
    }
}

/// Source text without its line breaks and line comments, cut to a width that a report can show.
pub fn one_line(text: &str) -> String {
    let code = text.lines().map(|line| line.split_once(r"\*").map_or(line, |(code, _)| code));
    let line = code.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ");
    match line.char_indices().nth(TEXT_WIDTH) {
        Some((end, _)) => format!("{}...", &line[..end]),
        None => line,
    }
}

struct Gatherer<'m, 'a> {
    machine: &'m mut Machine<'a>,
    values: Vec<(String, Value)>,
    terms: usize,
    /// The text of the term that is being taken apart.
    outer: &'static str,
}

impl<'m, 'a> Gatherer<'m, 'a> {
    fn new(machine: &'m mut Machine<'a>) -> Self {
        Gatherer { machine, values: Vec::new(), terms: 0, outer: "" }
    }

    /// The part of the false `term` that alone makes it false, if there is one.
    fn part_at_fault(&mut self, term: &'a Term) -> Option<&'a Term> {
        match &term.kind {
            Kind::Shared(_, inner) => Some(inner),
            Kind::Named(named) => Some(&named.body),
            Kind::Let(slots, body) => {
                self.machine.clear(slots);
                Some(body)
            }
            Kind::And(items) => items.iter().find(|item| matches!(self.machine.holds(item), Ok(false))),
            Kind::If(condition, then, otherwise) => {
                Some(if self.machine.holds(condition).ok()? { then } else { otherwise })
            }
            Kind::ForAll(binder) if self.machine.finds(false, binder).ok()? => {
                self.add(binder.name.as_str(), self.machine.frame.slots[binder.slot].clone()?);
                Some(&binder.body)
            }
            _ => None,
        }
    }

    fn gather(&mut self, term: &'a Term) {
        let outer = std::mem::replace(&mut self.outer, term.span.text);
        // The terms inside a built-in operator all have the text of its use, and not its value.
        self.gather_from(term, !std::ptr::eq(outer, term.span.text));
        self.outer = outer;
    }

    fn gather_from(&mut self, term: &'a Term, has_own_text: bool) {
        self.terms += 1;
        // An impure term would give another value now, and the environment may hold secrets.
        if self.terms > MOST_TERMS
            || (term.facts.is_impure && !term.is_predicate)
            || term.span.text == "IOEnv"
        {
            return;
        }
        if let (Kind::Variable(variable), false) = (&term.kind, has_own_text) {
            return self
                .add(&self.machine.program.variables[*variable], self.machine.current[*variable].clone());
        }
        if has_own_text
            && !term.is_predicate
            && !matches!(
                term.kind,
                Kind::Subsets(_) | Kind::Sequences(_) | Kind::Functions(..) | Kind::Records(..)
            )
            && let Some(value) = self.machine.small_value(term)
        {
            self.add(term.span.text, value);
            return self.gather_operands(term);
        }
        match &term.kind {
            Kind::Let(slots, _) => self.machine.clear(slots),
            Kind::Except(_, _, old, _) => self.machine.clear(&[*old]),
            Kind::Unchanged(variables) => {
                variables.iter().for_each(|&variable| self.add_if_changed(variable))
            }
            Kind::Primed(variable) => {
                let seen = self.machine.seen(*variable);
                seen.into_iter().for_each(|(seen, _)| self.add(term.span.text, seen.clone()));
            }
            kind => self.machine.clear(kind.binder().map(|binder| binder.slot).as_slice()),
        }
        term.kind.children().for_each(|child| self.gather(child));
    }

    /// Adds the operands that are written inside `term`. Of `f[i]`, that is `i` and not all of `f`.
    fn gather_operands(&mut self, term: &'a Term) {
        let is_written_here = |child: &&Term| term.span.text.contains(child.span.text);
        let outer = std::mem::replace(&mut self.outer, term.span.text);
        match &term.kind {
            Kind::Index(function, key) => {
                self.gather_operands(function);
                Some(key).filter(is_written_here).into_iter().for_each(|key| self.gather(key));
            }
            Kind::Unary(..) | Kind::Binary(..) | Kind::Range(..) => {
                term.kind.children().filter(is_written_here).for_each(|child| self.gather(child));
            }
            _ => {}
        }
        self.outer = outer;
    }

    fn add_if_changed(&mut self, variable: usize) {
        let (name, before) = (self.machine.program.variables[variable], &self.machine.current[variable]);
        let after = match (self.machine.assigned(variable), self.machine.seen(variable)) {
            (Some(after), _) if after != before => after.clone(),
            (None, Some((seen, fidelity))) if !fidelity.matches(before, seen) => seen.clone(),
            _ => return,
        };
        self.add(&name, before.clone());
        self.add(&format!("{name}'"), after);
    }

    fn add(&mut self, text: &str, value: Value) {
        let text = one_line(text);
        let squeezed = |text: &str| text.replace([' ', '"'], "");
        let is_news = !text.is_empty() && squeezed(&text) != squeezed(&value.brief(TEXT_WIDTH));
        let entry = (text, value);
        if is_news && self.values.len() < MOST_VALUES && !self.values.contains(&entry) {
            self.values.push(entry);
        }
    }
}
