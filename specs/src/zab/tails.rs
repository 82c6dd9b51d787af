//! Checking an event's updates at a cost that does not depend on the length of `history`.
//!
//! The usual updates are recognised in the typed state. For any other of `history`, entries that
//! neither the step nor an update touches are the same on both sides, so they are left out, and the
//! updates' indices move down to match.

use tlatrace_traces::{Fidelity, Op, Update, Value, name};

use super::config::Config;
use super::encode::Encode;
use super::server::{PerServer, ServerId};
use super::state::State;
use super::variables::Part;
use super::zxid::Index;

/// Whether `update` is a usual one of one server's `part`, and says all that the step did to the
/// variable. If not, it may still fit.
pub(super) fn plainly_fits(
    config: &Config,
    [before, after]: [&State; 2],
    part: &Part,
    update: &Update,
    is_history: bool,
) -> bool {
    let (Some((key, inside)), [argument]) = (update.path.split_first(), &update.args[..]) else {
        return false;
    };
    let Some(server) = config.server(key) else { return false };
    let (old, new) = (&before[server].history, &after[server].history);
    let is_argument = |value: Value| Fidelity::Json.matches(&value, argument);
    let fits = match (update.op, inside) {
        (Op::Update, []) => is_argument((part.value)(&after[server], config)),
        (Op::AppendElement, []) if is_history => {
            new.len() == old.len() + 1
                && old.common_prefix(new) == old.len()
                && new.last_entry().is_some_and(|entry| is_argument(entry.encode(config)))
        }
        (Op::AddElement, &[Value::Int(index), Value::Str(field)])
            if is_history && field == name!("ackSid") && (1..=old.len()).contains(&index) =>
        {
            config.server(argument).is_some_and(|voter| {
                let mut acknowledged = old.clone();
                acknowledged.acknowledge(voter, index, index);
                acknowledged == *new
            })
        }
        _ => false,
    };
    fits && config.servers().iter().all(|&it| it == server || (part.unchanged)(&before[it], &after[it]))
}

/// Whether `updates` lead from the histories of `before` to those of `after`.
pub(super) fn updates_fit(
    config: &Config,
    before: &State,
    after: &State,
    updates: &[Update],
    initial: Option<&Value>,
) -> bool {
    let untouched = |&server: &ServerId| {
        let by_step = before[server].history.common_prefix(&after[server].history);
        updates.iter().map(|update| spared(config, update, server)).fold(by_step, Index::min)
    };
    let skipped: PerServer<Index> = config.servers().iter().map(untouched).collect();
    let tails =
        |state: &State| config.function(|server| state[server].history.after(skipped[server]).encode(config));
    let mut updates = updates.to_vec();
    for update in &mut updates {
        if let [key, Value::Int(index), ..] = &mut update.path[..]
            && let Some(server) = config.server(key)
        {
            *index -= skipped[server];
        }
    }
    Update::all_lead(&updates, tails(before), &tails(after), initial)
}

/// How many entries at the start of a server's history the update surely does not read or change.
fn spared(config: &Config, update: &Update, server: ServerId) -> Index {
    let whose = update.path.first().and_then(|key| config.server(key));
    match (whose, &update.path[..], update.op) {
        (Some(other), ..) if other != server => Index::MAX,
        (_, [], Op::Unchanged) | (Some(_), [_], Op::Unchanged | Op::AppendElement) => Index::MAX,
        (Some(_), &[_, Value::Int(index @ 1..), ..], _) => index - 1,
        _ => 0,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::zab::history::History;
    use crate::zab::server::ServerSet;
    use crate::zab::zxid::{Epoch, Txn, Zxid};
    use crate::zab::{Variant, variables};

    /// A server, and what happens to its history: the kind of change and the index that it is at.
    type Change = (usize, u8, Index);

    /// Makes the change if it can be made, and returns how a log would write it in any case.
    fn change(config: &Config, state: &mut State, (place, kind, index): Change) -> Update {
        let server = config.servers()[place];
        let (history, key): (&mut History, _) = (&mut state[server].history, Value::Str(server.name()));
        let (path, op, args) = match kind {
            0 => {
                let txn =
                    Txn { zxid: Zxid { epoch: Epoch(1), counter: history.len() + 1 }, value: index % 2 };
                history.push(txn, 1, Epoch(1), ServerSet::EMPTY);
                (
                    vec![key],
                    Op::AppendElement,
                    history.encode(config).get(&Value::Int(history.len())).cloned(),
                )
            }
            1 => {
                if (1..=history.len()).contains(&index) {
                    history.acknowledge(server, index, index);
                }
                (vec![key.clone(), Value::Int(index), Value::Str("ackSid".into())], Op::AddElement, Some(key))
            }
            2 => {
                *history = history.prefix(index.clamp(0, history.len()));
                (vec![key], Op::Update, Some(history.encode(config)))
            }
            _ => (vec![], Op::Unchanged, None),
        };
        Update { variable: "history".into(), path, op, args: args.into_iter().collect() }
    }

    proptest! {
        #[test]
        fn the_tails_give_the_answer_of_the_whole_histories(
            past in prop::collection::vec((0..2usize, 0..2u8, 0..5i64), 0..16),
            done in prop::collection::vec((0..2usize, 0..4u8, -1..6i64), 0..3),
            claimed in prop::option::of(prop::collection::vec((0..2usize, 0..4u8, -1..6i64), 0..3)),
        ) {
            let config = Config::new(Variant::Zab, &["s1", "s2"].map(Value::model)).unwrap();
            let apply = |mut state: State, changes: &[Change]| {
                let updates: Vec<_> = changes.iter().map(|&it| change(&config, &mut state, it)).collect();
                (state, updates)
            };
            let (before, _) = apply(State::initial(&config), &past);
            let (after, _) = apply(before.clone(), &done);
            let (_, updates) = apply(before.clone(), claimed.as_ref().unwrap_or(&done));
            let whole = |state: &State| config.function(|server| state[server].history.encode(&config));
            let fits = Update::all_lead(&updates, whole(&before), &whole(&after), None);
            prop_assert_eq!(updates_fit(&config, &before, &after, &updates, None), fits);
            let history = variables::of(Variant::Zab).into_iter().find(|it| it.name == "history").unwrap();
            if let ([update], Some(part)) = (&updates[..], &history.part) {
                let is_plain = plainly_fits(&config, [&before, &after], part, update, true);
                prop_assert_eq!(is_plain, fits && update.op != Op::Unchanged);
            }
        }
    }
}
