//! Cutting a log into stints.
//!
//! A stint goes through its stages in order, so a line of an earlier stage begins another.

use std::collections::BTreeSet;

use tlatrace_traces::zookeeper::{Catchup, Entry, Event, Sid, Step, Time};

use super::clock::{Clock, Wait};
use super::line::Line;
use super::offer;
use super::stint::{Established, Role, Stint};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    #[default]
    Unknown,
    Started,
    Looking,
    Stood,
    Elected,
    Syncing,
    NewLeader,
    Stored,
    Serving,
    /// A follower has its first proposal after UPTODATE.
    Busy,
}

/// Cuts a log into stints. With a `clock`, it is also cut wherever that leaves room for an election.
pub fn stints<'a>(
    server: Sid,
    log: &'a [Entry],
    observers: &BTreeSet<Sid>,
    clock: Option<Clock>,
) -> Vec<Stint<'a>> {
    let has_votes = log.iter().any(|entry| matches!(entry.event, Event::Notified(_)));
    let mut splitter =
        Splitter { observers, clock, has_votes, open: Open::default(), since: Since::default() };
    let (mut stints, mut start) = (Vec::new(), 0);
    for (place, entry) in log.iter().enumerate() {
        let line = Line { server, entry };
        if place > start && (splitter.contradicts(line) || splitter.may_hide_election(line)) {
            stints.push(splitter.close(server, &log[start..place]));
            start = place;
        }
        splitter.add(line, place - start);
    }
    stints.extend((start < log.len()).then(|| splitter.close(server, &log[start..])));
    stints
}

struct Splitter<'s, 'a> {
    observers: &'s BTreeSet<Sid>,
    clock: Option<Clock>,
    /// Whether the log has notifications, so that a win without any shows a gap.
    has_votes: bool,
    open: Open<'a>,
    since: Since,
}

/// The stint that is being read.
#[derive(Default)]
struct Open<'a> {
    stint: Stint<'a>,
    stage: Stage,
    /// The time of its last line that shows which stage it was in.
    time: Option<Time>,
    /// Whether it has had a silence with room for an election while it waited for followers.
    has_waited: bool,
    /// Whether another server has voted for it.
    is_backed: bool,
}

/// What the server has logged since its last line of a role, whichever stints that is in.
#[derive(Default)]
struct Since {
    has_started: bool,
    is_electing: bool,
}

impl<'a> Splitter<'_, 'a> {
    /// The stage that a line is of, the role that it shows, and whether a stint has it only once.
    fn meaning(&self, line: Line<'_>) -> Option<(Stage, Option<Role>, bool)> {
        let (leader, learner, stage) = (Some(Role::Leader), Some(Role::Learner), self.open.stage);
        let is_learning = self.open.stint.role == learner && stage >= Stage::Syncing;
        Some(match *line.event() {
            Event::Started | Event::Standalone => (Stage::Started, None, true),
            Event::Looking => (Stage::Looking, None, true),
            Event::Stood(_) => (Stage::Stood, None, true),
            Event::Leading => (Stage::Elected, leader, false),
            Event::Following => (Stage::Elected, learner, false),
            // A follower may serve observers too.
            Event::Comparing { learner, .. } if !self.observers.contains(&learner) => {
                (stage.max(Stage::Syncing), leader, false)
            }
            Event::Established { .. } => (Stage::Serving, leader, true),
            Event::Broadcast(Step::Propose, _) => (Stage::Serving, leader, false),
            Event::CatchingUp(_) => (Stage::Syncing, learner, true),
            Event::NewLeader => (Stage::NewLeader, learner, true),
            Event::StoredEpoch(_) => (Stage::Stored, learner, true),
            // A `reconfig` logs the other wording for a role that has not begun, so that needs a sync before it.
            Event::UpToDate if line.entry.text.contains("UPTODATE") || is_learning => {
                (Stage::Serving, learner, false)
            }
            Event::Received(_) if stage >= Stage::Serving => (Stage::Busy, learner, true),
            Event::Received(_) => (stage.max(Stage::Syncing), learner, false),
            _ => return None,
        })
    }

    /// Whether a line cannot be of the open stint.
    fn contradicts(&self, line: Line<'_>) -> bool {
        let Open { stint, stage, .. } = &self.open;
        let is_out_of_turn = self.meaning(line).is_some_and(|(new, role, is_once)| {
            new < *stage || is_once && new == *stage || role.zip(stint.role).is_some_and(|(a, b)| a != b)
        });
        let is_of_later_epoch =
            stint.epoch.zip(line.own_zxid()).is_some_and(|(own, zxid)| zxid.epoch() > own.value);
        let differs = |zxid| stint.zxid.is_some_and(|own| own.value != zxid);
        is_out_of_turn
            || is_of_later_epoch
            || match *line.event() {
                Event::Stood(zxid) => differs(zxid),
                // A follower also reloads its data after a TRUNC.
                Event::Loaded(_) => {
                    let is_truncating =
                        stint.catchup.is_some_and(|way| matches!(way.value, Catchup::Trunc(_)));
                    *stage >= Stage::Stood && !(is_truncating && *stage == Stage::Syncing)
                }
                Event::Notified(own) if is_own_vote(line) => {
                    *stage >= Stage::Syncing || differs(own.vote.zxid)
                }
                _ => false,
            }
    }

    fn may_hide_election(&mut self, line: Line<'_>) -> bool {
        let Some(clock) = self.clock.filter(|_| self.shows_stage(line.event())) else { return false };
        let since = self.open.time;
        let has_room = |wait| !clock.is_too_short(wait, since, line.entry.time);
        match (self.open.stage, line.event()) {
            (Stage::Elected, _) if self.open.stint.role == Some(Role::Leader) => {
                self.open.has_waited |= has_room(Wait::None);
                has_room(Wait::ForFollowers) || self.open.has_waited && self.may_follow_a_term(line)
            }
            (stage, Event::Leading) if stage < Stage::Elected && self.has_votes && !self.open.is_backed => {
                has_room(Wait::Unbacked)
            }
            (stage, Event::Leading | Event::Following) if stage < Stage::Elected => has_room(Wait::ForVotes),
            _ => has_room(Wait::None),
        }
    }

    /// Whether a winner's line leaves room for a whole term since it won. A leader that has had its
    /// quorum and lost it need not wait for `initLimit`.
    fn may_follow_a_term(&self, line: Line<'_>) -> bool {
        let stint = &self.open.stint;
        let had = stint.zxid.map_or(0, |own| own.value.epoch());
        let next = stint.vote.map_or(had, |vote| vote.value.epoch).saturating_add(1);
        match *line.event() {
            Event::Established { epoch, .. } => epoch > next,
            Event::Broadcast(_, span) => span.first.epoch() > next,
            _ => line.own_zxid().is_some_and(|zxid| zxid.epoch() > had),
        }
    }

    /// The threads that talk to peers and clients log alike in every role.
    fn shows_stage(&self, event: &Event) -> bool {
        match event {
            Event::Notified(_) | Event::Unreached(_) => self.open.stage < Stage::Elected,
            _ => true,
        }
    }

    fn add(&mut self, line: Line<'a>, place: usize) {
        let event = line.event();
        if self.shows_stage(event) {
            self.open.time = line.entry.time;
        }
        self.open.is_backed |= matches!(event, Event::Notified(heard) if heard.from != line.server && heard.vote.leader == line.server);
        let meaning = self.meaning(line);
        let Open { stint, stage, .. } = &mut self.open;
        if let Some((new, role, _)) = meaning {
            *stage = new;
            stint.role = stint.role.or(role);
            match role {
                Some(_) => self.since = Since::default(),
                None => self.since.is_electing = true,
            }
        }
        // These show some role where nothing else does. After an election they are a thread's last lines.
        if *stage == Stage::Unknown && matches!(event, Event::Rolled(_) | Event::Broadcast(..)) {
            *stage = Stage::Syncing;
        }
        if *stage >= Stage::Elected {
            stint.role_start.get_or_insert(place);
        }
        match *event {
            Event::Started | Event::Standalone => self.since.has_started = true,
            Event::Loaded(zxid) if stint.role.is_none() => {
                self.since.has_started = true;
                (stint.zxid, stint.is_from_disk) = (Some(line.shows(zxid)), true);
            }
            Event::Stood(zxid) => {
                (stint.zxid, stint.is_from_disk) = (Some(line.shows(zxid)), self.since.has_started)
            }
            // Its own vote may be logged late, so it counts only while the election is seen to last.
            Event::Notified(own) if is_own_vote(line) && self.since.is_electing && stint.vote.is_none() => {
                stint.vote = Some(line.shows(own.vote));
                stint.zxid.get_or_insert(line.shows(own.vote.zxid));
            }
            Event::CatchingUp(way) => stint.catchup = Some(line.shows(way)),
            Event::StoredEpoch(epoch) => stint.epoch = Some(line.shows(epoch)),
            Event::UpToDate if meaning.is_some() => stint.confirmed = stint.confirmed.or(Some(line)),
            Event::Received(zxid) if *stage == Stage::Busy => {
                stint.epoch = stint.epoch.or(Some(line.shows(zxid.epoch())))
            }
            Event::Established { ref quorum, epoch } => {
                stint.established = Some(line.shows(Established { epoch, quorum: quorum.as_deref() }));
                (stint.epoch, stint.confirmed) = (Some(line.shows(epoch)), Some(line));
            }
            Event::Serving if stint.role == Some(Role::Leader) => {
                stint.confirmed = stint.confirmed.or(Some(line))
            }
            Event::Broadcast(Step::Propose, span) => {
                stint.epoch = stint.epoch.or(Some(line.shows(span.first.epoch())));
                stint.confirmed = stint.confirmed.or(Some(line));
            }
            _ => {}
        }
    }

    fn close(&mut self, server: Sid, entries: &'a [Entry]) -> Stint<'a> {
        let mut stint = Stint { server, entries, ..std::mem::take(&mut self.open).stint };
        stint.offers = offer::among(stint.lines());
        stint
    }
}

fn is_own_vote(line: Line<'_>) -> bool {
    matches!(line.event(), Event::Notified(own) if own.looking && own.from == line.server && own.vote.leader == own.from)
}
