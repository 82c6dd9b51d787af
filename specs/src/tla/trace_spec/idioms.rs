//! Telling a formula that only asks for the log's end from one that says something of the run.
//!
//! The first kind is set aside, so in doubt a formula is of the second.

use hashbrown::HashSet;
use tlatrace_traces::Value;

use super::cursor::{Cursor, Form, is_from_outside, place_of};
use super::lanes::Lane;
use crate::tla::model::Model;
use crate::tla::reading::{Reading, parts};
use crate::tla::term::{Binder, Kind, Role, Term, Unary};

/// What some formulas speak of.
#[derive(Default)]
pub struct Subject {
    /// Where a cursor is.
    place: bool,
    /// Where the log ends.
    end: bool,
    /// A figure of TLC's search.
    search: bool,
    /// What the entries say.
    entries: bool,
    /// The rest of the state, with whatever else a cursor's variable holds.
    state: bool,
}

impl Subject {
    pub fn of<'a>(model: &'a Model, lanes: &[Lane], terms: impl IntoIterator<Item = &'a Term>) -> Subject {
        let routines = &model.program.routines;
        let is_place = |term: &Term| place_of(term).is_some_and(|(it, _)| is_cursor(model, lanes, &it));
        // Not a field of an entry, as in `Len(Log[i].items)`, unless each process has a log.
        let has_parts = lanes.iter().any(|lane| matches!(lane.cursor.form, Form::Part(_)));
        let is_log = |term: &Term| {
            let is_one_of_several = matches!(&term.peeled().kind, Kind::Index(logs, _) if logs.facts.free.is_empty())
                || !matches!(term.peeled().kind, Kind::Index(..));
            is_from_outside(model, term) && (term.facts.free.is_empty() || (has_parts && is_one_of_several))
        };
        let is_rest = |term: &Term| {
            place_of(term).is_some_and(|(it, _)| {
                it.form == Form::Whole && is_cursor(model, lanes, &Cursor { form: Form::Rest, ..it })
            })
        };
        let is_empty = |term: &Term| match &term.peeled().kind {
            Kind::Literal(value) => *value == Value::seq([]),
            kind => matches!(kind, Kind::Record(_, items) if items.is_empty()),
        };
        let (mut subject, mut visited) = (Subject::default(), HashSet::new());
        let mut pending: Vec<_> = terms.into_iter().collect();
        while let Some(term) = pending.pop() {
            match &term.kind {
                _ if !visited.insert(term.identity()) => {}
                _ if is_place(term) => subject.place = true,
                Kind::Unary(Unary::Len, rest) if is_rest(rest) => (subject.place, subject.end) = (true, true),
                Kind::Equal(a, b) if (is_rest(a) && is_empty(b)) || (is_rest(b) && is_empty(a)) => {
                    (subject.place, subject.end) = (true, true);
                }
                Kind::Unary(Unary::Len | Unary::Domain, log) if is_log(log) => subject.end = true,
                Kind::Variable(_) | Kind::Primed(_) => subject.state = true,
                Kind::Unchanged(variables) => {
                    let is_place =
                        |&variable| is_cursor(model, lanes, &Cursor { variable, form: Form::Whole });
                    subject.state |= !variables.iter().all(is_place);
                }
                // The processes may be those that the log names.
                Kind::ForAll(binder) | Kind::Exists(binder) if picks_a_cursor(model, lanes, binder) => {
                    pending.push(&binder.body);
                }
                kind => {
                    match kind {
                        Kind::Native(native, _) => match native.role {
                            Role::Statistic => subject.search = true,
                            Role::ReadsFile | Role::GetsRegister => subject.entries = true,
                            Role::SetsRegister => subject.state = true,
                            _ => {}
                        },
                        Kind::Call(routine, _) => pending.push(&routines[*routine].body),
                        _ => {}
                    }
                    pending.extend(kind.children());
                }
            }
        }
        subject
    }

    /// Whether they only bound the cursor or the search.
    pub fn is_progress(&self) -> bool {
        !self.state && (self.search || (self.place && !self.entries))
    }

    /// Whether they also measure that by the log's end. `l <= 3` is a claim like any other.
    pub fn is_idiom(&self) -> bool {
        self.is_progress() && (self.search || self.end)
    }
}

/// Whether the body looks up the cursor of the bound name, and the set is the same in every state.
fn picks_a_cursor(model: &Model, lanes: &[Lane], binder: &Binder) -> bool {
    let is_own = |(it, _): (Cursor, i64)| it.form == Form::Parts(binder.slot) && is_cursor(model, lanes, &it);
    Reading::of(&binder.set, &model.program.routines).variables.is_empty()
        && parts([&binder.body], &[]).filter_map(place_of).any(is_own)
}

fn is_cursor(model: &Model, lanes: &[Lane], cursor: &Cursor) -> bool {
    let is_of = |own: &Cursor| match cursor.form {
        Form::Parts(_) => own.variable == cursor.variable && matches!(own.form, Form::Part(_)),
        _ => own == cursor,
    };
    (cursor.form == Form::Whole && Some(cursor.variable) == model.level)
        || lanes.iter().any(|lane| is_of(&lane.cursor))
}
