//! When one server's clock shows that no election lies between two of its lines.
//!
//! The winner of an election waits 200 ms for a better vote (`FastLeaderElection.finalizeWait`), so
//! no new leader fits into a shorter silence. Two servers' clocks are never compared.

use tlatrace_traces::zookeeper::{Entry, Event, Time};

const ELECTION_MILLIS: i64 = 200;
/// For a server to join a leader that is already in office, be synced, and lose it again.
const REJOIN_MILLIS: i64 = 30;
/// For a process to end, and the next to load its data and be synced.
const RESTART_MILLIS: i64 = 800;

/// What a server is doing in a silence.
#[derive(Clone, Copy, Debug)]
pub enum Wait {
    None,
    /// Its own election is about to end.
    ForVotes,
    /// It is about to win, and no other server is seen to back it. It may first have joined a sitting leader.
    Unbacked,
    /// It has won. Short of a quorum, only `initLimit` or its own end stops it waiting.
    ForFollowers,
}

#[derive(Clone, Copy, Debug)]
pub struct Clock {
    is_trusted: bool,
}

impl Clock {
    /// Times are trusted unless they are in whole seconds, or make elections look quicker than they are.
    pub fn of<'a>(logs: impl Iterator<Item = &'a [Entry]>) -> Clock {
        let (mut quick, mut slow, mut is_fine) = (0, 0, true);
        for log in logs.filter(|log| !log.is_empty()) {
            is_fine &= log.iter().any(|entry| entry.time.is_none_or(|time| time.0 % 1000 != 0));
            let mut stood = None;
            for entry in log {
                match entry.event {
                    Event::Stood(_) => stood = entry.time,
                    Event::Following => stood = None,
                    Event::Leading => match between(stood.take(), entry.time) {
                        Some(..ELECTION_MILLIS) => quick += 1,
                        Some(_) => slow += 1,
                        None => {}
                    },
                    _ => {}
                }
            }
        }
        // A leader that restarts while its followers still back it wins at once, so some are quick.
        Clock { is_trusted: is_fine && quick <= slow }
    }

    /// Whether a silence is too short for the server to have had another role in it.
    pub fn is_too_short(self, wait: Wait, earlier: Option<Time>, later: Option<Time>) -> bool {
        let least = match wait {
            Wait::None => ELECTION_MILLIS,
            Wait::ForVotes => 2 * ELECTION_MILLIS,
            Wait::Unbacked => ELECTION_MILLIS + REJOIN_MILLIS,
            Wait::ForFollowers => RESTART_MILLIS + 2 * ELECTION_MILLIS,
        };
        self.is_trusted && between(earlier, later).is_some_and(|gap| gap < least)
    }
}

/// Threads write their lines a little out of order.
fn between(earlier: Option<Time>, later: Option<Time>) -> Option<i64> {
    Some((later?.millis() - earlier?.millis()).abs())
}
