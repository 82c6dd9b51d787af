//! A trace for people: each step with just what it changed.

use std::io::{self, Write};

use anstyle::Style;
use tlatrace_traces::{Difference, Ending, Header, Name, Observation, Seen, State, Value, changes};

use crate::terminal::{paint, plain};

pub const BOLD: Style = Style::new().bold();

/// How much of a value is printed.
#[derive(Clone, Copy)]
pub struct Width(usize);

impl Width {
    pub fn new(full: bool) -> Width {
        Width(if full { usize::MAX } else { 200 })
    }

    pub fn of(self, value: &Value) -> String {
        value.brief(self.0)
    }
}

/// Prints one trace as it is read.
pub struct Printer<'a> {
    out: &'a mut dyn Write,
    ignored: &'a [Name],
    width: Width,
    before: Option<State>,
    count: usize,
}

impl<'a> Printer<'a> {
    pub fn new(out: &'a mut dyn Write, ignored: &'a [Name], width: Width) -> Printer<'a> {
        Printer { out, ignored, width, before: None, count: 0 }
    }

    pub fn title(&mut self, name: &str, header: &Header) -> io::Result<()> {
        let claim = header.claim.as_ref().map(|claim| format!(": {claim}")).unwrap_or_default();
        writeln!(self.out, "{}{}", paint(BOLD, plain(name)), plain(&claim))
    }

    pub fn step(&mut self, step: &Observation) -> io::Result<()> {
        self.count += 1;
        writeln!(self.out, "{:>5}  {}", self.count, paint(BOLD, plain(&label(step, self.count - 1))))?;
        self.changes(step)
    }

    pub fn ending(&mut self, ending: &Ending) -> io::Result<()> {
        if *ending != Ending::Finite {
            writeln!(self.out, "{:>5}  {}", "then", paint(BOLD, plain(&ending_words(ending))))?;
        }
        if let Ending::Lasso { step, .. } = ending { self.changes(step) } else { Ok(()) }
    }

    fn changes(&mut self, step: &Observation) -> io::Result<()> {
        let step = step.without(self.ignored);
        for change in changes(self.before.as_ref(), &step) {
            writeln!(self.out, "{:9}{}", "", plain(&change_words(&change, &step, self.width)))?;
        }
        self.before = step.state().cloned();
        Ok(())
    }
}

/// What to call the observation with this index.
pub fn label(step: &Observation, index: usize) -> String {
    match (&step.action, &step.seen) {
        (Some(action), _) => action.to_string(),
        (None, Seen::State(_) | Seen::Return(_)) if index == 0 => "initial state".to_owned(),
        (None, Seen::State(_) | Seen::Return(_)) => "step".to_owned(),
        (None, Seen::Updates(_)) => "event".to_owned(),
    }
}

/// One change that `step` makes.
pub fn change_words(change: &Difference, step: &Observation, width: Width) -> String {
    let (path, [old, new]) =
        (&change.path, [&change.left, &change.right].map(|side| side.as_ref().map(|value| width.of(value))));
    match (old, new, change.collection()) {
        (_, new, _) if step.state().is_none() => {
            new.map_or_else(|| path.clone(), |new| format!("{path} {new}"))
        }
        (Some(old), Some(new), _) => format!("{path}: {old} -> {new}"),
        (_, Some(new), Some(collection)) => format!("{collection} gained {new}"),
        (Some(old), _, Some(collection)) => format!("{collection} lost {old}"),
        (_, Some(new), None) => format!("{path} = {new}"),
        (old, None, _) => format!("{path} is gone; it was {}", old.unwrap_or_default()),
    }
}

/// What a trace does after its last state.
pub fn ending_words(ending: &Ending) -> String {
    match ending {
        Ending::Stuttering => "stutters for ever".to_owned(),
        Ending::Lasso { back_to, step } => {
            let by = step.action.as_ref().map(|action| format!(" by {action}")).unwrap_or_default();
            format!("goes back to state {back_to}{by}")
        }
        _ => "stops".to_owned(),
    }
}
