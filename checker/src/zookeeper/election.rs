//! The outcome of an election. Its messages cannot be replayed, since a server logs those that it
//! receives but not those that it drops or sends.
//!
//! Together the two checks say that the winner's vote is the best of some quorum.

use std::collections::{BTreeMap, BTreeSet};

use tlatrace_traces::zookeeper::{Event, Sid};

use super::evidence::{Checked, Failure, Line, servers};
use super::members::Members;
use super::stint::{Stint, notifications};

const ACTION: &str = "FLEHandleNotmsg";

/// A server never backs a worse vote than its own.
pub(super) fn check_voter(stint: &Stint<'_>) -> Checked {
    let mut votes = stint.own_votes();
    let Some(own) = votes.next() else { return Ok(()) };
    let Some(worse) =
        votes.find(|cast| cast.value.round >= own.value.round && cast.value.vote < own.value.vote)
    else {
        return Ok(());
    };
    let (id, worse_vote) = (stint.server, worse.value.vote);
    let message = format!("server {id} backs {worse_vote}, which is a worse vote than its own");
    Err(Failure::at(worse.line, message).citing([stint.line(), own.line]).during(ACTION))
}

/// A winner heard a quorum back it before it heard of a better vote in the same round.
///
/// Notifications may be queued before an election is logged to start, so those of `earlier` count too.
pub(super) fn check_winner(stint: &Stint<'_>, earlier: Option<&Stint<'_>>, members: &Members<'_>) -> Checked {
    let (id, Some(own)) = (stint.server, stint.vote()) else { return Ok(()) };
    let has_stood = |line: &Line<'_>| matches!(line.event(), Event::Stood(_));
    let queued = earlier
        .into_iter()
        .flat_map(Stint::role_lines)
        .chain(stint.lines().take_while(|line| !has_stood(line)));
    let heard = notifications(stint.lines().skip_while(|line| !has_stood(line)));
    // By round, or under `None` from servers that have left the election.
    let mut backers: BTreeMap<Option<u64>, BTreeSet<Sid>> = BTreeMap::new();
    let mut better = BTreeMap::new();
    for heard in notifications(queued).filter(|heard| heard.value.vote.leader == id).chain(heard) {
        let (vote, round) = (heard.value.vote, heard.value.round);
        if vote.leader != id {
            if heard.value.looking && vote > own && members.voters.contains(&vote.leader) {
                better.entry(round).or_insert(heard);
            }
            continue;
        }
        let rounds = [Some(round), None]
            .into_iter()
            .filter(|key| key.map_or(!heard.value.looking, |round| !better.contains_key(&round)));
        for round in rounds {
            let backers = backers.entry(round).or_default();
            backers.extend([id, heard.value.from]);
            if members.is_quorum(backers.iter().copied()) {
                return Ok(());
            }
        }
    }
    let line = stint.role_lines().next().unwrap_or(stint.line());
    let failure = match better.values().next_back() {
        Some(rival) => {
            let message = format!(
                "{own} wins an election in which it had heard the better vote for {}",
                rival.value.vote
            );
            Failure::at(line, message).citing([stint.line(), rival.line])
        }
        None => {
            let most = servers(backers.into_values().max_by_key(BTreeSet::len).unwrap_or_default());
            Failure::at(line, format!("server {id} wins an election with the votes of only {most}"))
                .citing([stint.line()])
        }
    };
    Err(failure.during(ACTION))
}

/// Whether the ids decided between the winner and another candidate.
pub(super) fn was_tied(stint: &Stint<'_>) -> bool {
    let Some(own) = stint.vote() else { return false };
    notifications(stint.election_lines()).any(|heard| {
        let other = heard.value.vote;
        other.leader != own.leader && (other.epoch, other.zxid) == (own.epoch, own.zxid)
    })
}
