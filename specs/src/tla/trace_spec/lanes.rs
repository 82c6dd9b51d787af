//! Which of a spec's lookups are of the log, and which entry a state is to take next.
//!
//! A spec may also look back or ahead, or into a table. The entry that it is about to take is the one that
//! it uses most, and that its guards against the log's end agree with.

use std::cmp::Reverse;
use std::ops::ControlFlow;

use hashbrown::{HashMap, HashSet};
use tlatrace_traces::{Items, Name, Position, Value};

use super::Entry;
use super::cursor::{Cursor, Form, Lookup, lookups, place_of};
use super::lines;
use crate::Query;
use crate::tla::eval::{Evaluated, Fault, Machine, Unary};
use crate::tla::model::{Model, State};
use crate::tla::reading::{Reading, parts};
use crate::tla::term::{Kind, Level, Role, Slot, Store, Term};

/// A log with its cursor.
pub struct Lane {
    pub cursor: Cursor,
    /// What is added to the cursor to give the number of the next entry.
    offset: i64,
    /// How many entries the spec's guards let it take.
    pub reach: usize,
    pub entries: Items,
    pub file: Option<Name>,
    /// By entry, its line in that file.
    lines: Vec<Option<u64>>,
}

impl Lane {
    pub fn taken(&self, state: &State) -> usize {
        let place = self.cursor.place(state.values(), self.entries.len()).unwrap_or(i64::MIN);
        place.saturating_add(self.offset - 1).clamp(0, self.entries.len() as i64) as usize
    }

    /// The entry after so many.
    pub fn entry(&self, taken: usize) -> Option<Entry> {
        let value = self.entries.get(taken)?.clone();
        let position = self.file.zip(self.lines[taken]).map(|(file, line)| Position { file, line });
        Some(Entry { position, value })
    }
}

/// A log and a cursor, with how often each offset is used.
struct Candidate {
    cursor: Cursor,
    entries: Items,
    uses: HashMap<i64, usize>,
}

pub fn find(model: &Model) -> Evaluated<Vec<Lane>> {
    let mut all = lookups(model, model.action_constraints.iter().chain([&model.next]));
    // A constraint on a state is one on the step that leads there.
    all.extend(
        lookups(model, &model.constraints).into_iter().map(|it| Lookup { offset: it.offset + 1, ..it }),
    );
    let mut candidates = candidates(model, &all)?;
    candidates.sort_by_key(|candidate| Reverse(candidate.uses.values().sum::<usize>()));
    let (mut lanes, mut covered): (Vec<Lane>, _) = (Vec::new(), HashSet::new());
    for candidate in candidates {
        let lane = lane(model, candidate);
        let own: Vec<_> = lane.lines.iter().flatten().map(|&line| (lane.file, line)).collect();
        let is_wanted = match lanes.first() {
            None => true,
            _ if lanes.iter().any(|earlier| earlier.cursor == lane.cursor) => false,
            Some(first) if first.cursor.variable == lane.cursor.variable => {
                first.entries != lane.entries || is_family(&all, &lane.cursor)
            }
            Some(_) => {
                !own.is_empty()
                    && own.iter().all(|it| !covered.contains(it))
                    && counts_up(model, &lane.cursor)
            }
        };
        if is_wanted {
            covered.extend(own);
            lanes.push(lane);
        }
    }
    if lanes.is_empty() { Err(no_log(model)) } else { Ok(lanes) }
}

fn is_family(lookups: &[Lookup<'_>], cursor: &Cursor) -> bool {
    lookups.iter().any(|it| it.cursor.variable == cursor.variable && matches!(it.cursor.form, Form::Parts(_)))
}

fn no_log(model: &Model) -> Box<Fault> {
    let terms =
        [&model.init, &model.next].into_iter().chain(&model.constraints).chain(&model.action_constraints);
    let at = model.next.span.at;
    match Reading::of_all(terms, &model.program.routines).uses(Role::ReadsFile) {
        true => Fault::unsupported(
            at,
            "the spec reads a file, but no step looks up an entry of it by a variable or by the level, as in `Log[l]`",
        ),
        false => Fault::wrong(
            at,
            format_args!(
                "{} is no trace spec, for its steps read no log; name the traces to check, without --trace-env",
                model.name
            ),
        ),
    }
}

fn candidates(model: &Model, lookups: &[Lookup<'_>]) -> Evaluated<Vec<Candidate>> {
    let (mut candidates, mut values): (Vec<Candidate>, _) = (Vec::new(), HashMap::new());
    for Lookup { log, cursor, offset } in lookups {
        let each: Vec<_> = match cursor.form {
            Form::Parts(slot) => keys(model, cursor.variable)?
                .map(|key| (Cursor { form: Form::Part(key.clone()), ..*cursor }, Some((slot, key))))
                .collect(),
            _ => vec![(cursor.clone(), None)],
        };
        for (cursor, binding) in each {
            let key = (log.peeled().identity(), binding.clone());
            if !values.contains_key(&key) {
                values.insert(key.clone(), value_of(model, log, binding)?);
            }
            let Value::Seq(entries) = &values[&key] else { continue };
            let place = candidates.iter().position(|it| it.cursor == cursor && it.entries == *entries);
            let place = place.unwrap_or_else(|| {
                candidates.push(Candidate { cursor, entries: entries.clone(), uses: HashMap::new() });
                candidates.len() - 1
            });
            *candidates[place].uses.entry(*offset).or_default() += 1;
        }
    }
    Ok(candidates)
}

/// The domain of a variable in an initial state.
fn keys(model: &Model, variable: usize) -> Evaluated<impl Iterator<Item = Value>> {
    let mut keys = Vec::new();
    model.steps(None, &Query::sampling(0), &mut |_, state| {
        keys.extend(state.values()[variable].pairs().into_iter().flatten().map(|(key, _)| key));
        ControlFlow::Break(())
    })?;
    Ok(keys.into_iter())
}

fn value_of(model: &Model, log: &Term, binding: Option<(Slot, Value)>) -> Evaluated<Value> {
    Machine::run(&model.program, &[], |machine| {
        forget(machine, log);
        binding.into_iter().for_each(|(slot, value)| machine.bind(slot, value));
        machine.value(log)
    })
}

/// Empties the slots that a `LET` around `term` would.
fn forget(machine: &mut Machine<'_>, term: &Term) {
    for part in parts([term], &[]) {
        if let Kind::Shared(Store::Local(slot), _) = part.kind {
            machine.clear(&[slot]);
        }
    }
}

/// Whether some step adds one to the cursor.
fn counts_up(model: &Model, cursor: &Cursor) -> bool {
    let next = Some((cursor.clone(), 1));
    let is_increment =
        |term: &Term| matches!(&term.kind, Kind::Equal(a, b) if place_of(a) == next && place_of(b) == next);
    cursor.form != Form::Whole || parts([&model.next], &model.program.routines).any(is_increment)
}

fn lane(model: &Model, Candidate { cursor, entries, uses }: Candidate) -> Lane {
    let length = entries.len() as i64;
    let last = last_place(model, &cursor, length);
    let most = uses.values().copied().max().unwrap_or(0);
    // If the guards let a step read the last entry at an offset, however seldom, no greater one can be right.
    let is_last_read = |offset: i64| last == Some(length - offset) && uses.keys().all(|&it| it >= offset);
    let usual = uses.iter().filter(|&(&offset, &count)| count * 2 >= most || is_last_read(offset));
    let rank = |(&offset, &count): (&i64, &usize)| (last != Some(length - offset), Reverse(count), offset);
    let offset = usual.map(rank).min().map_or(0, |(.., offset)| offset);
    let reach = last.map_or(length, |last| (last + offset).clamp(0, length)) as usize;
    let (file, lines) = lines::of(&entries, &model.world.files());
    Lane { cursor, offset, reach, entries, file, lines }
}

/// The last place from which the spec's guards on the cursor alone, such as `l <= Len(Log)`, allow a step.
fn last_place(model: &Model, cursor: &Cursor, length: i64) -> Option<i64> {
    let routines = &model.program.routines;
    let conjunctions = parts(model.action_constraints.iter().chain([&model.next]), routines)
        .filter(|term| matches!(term.kind, Kind::And(_)));
    let is_guard = |term: &&Term| {
        let is_comparison = matches!(term.peeled().kind, Kind::Less(..) | Kind::AtMost(..) | Kind::In(..));
        is_comparison
            && term.facts.level == Level::State
            && term.facts.free.is_empty()
            && !term.facts.is_impure
    };
    let guards = conjunctions.flat_map(|term| term.kind.children()).filter(is_guard).filter(|guard| {
        let is_about_length =
            parts([*guard], &[]).any(|it| matches!(it.kind, Kind::Unary(Unary::Len | Unary::Domain, _)));
        is_about_length
            && Reading::of(guard, routines).variables.iter().all(|&it| it == cursor.variable)
            && lookups(model, [*guard]).is_empty()
    });
    let holds_at = |guard: &Term, place: i64| {
        let state = vec![Value::Int(place); model.program.variables.len()];
        Machine::run(&model.program, &state, |machine| {
            forget(machine, guard);
            machine.holds(guard).ok()
        })
    };
    let ends = |guard| {
        (length - 2..=length + 1)
            .find(|&it| holds_at(guard, it) == Some(true) && holds_at(guard, it + 1) == Some(false))
    };
    guards.filter(|_| cursor.form == Form::Whole).filter_map(ends).max()
}
