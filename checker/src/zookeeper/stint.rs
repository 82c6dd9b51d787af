//! One server's log, cut into stints: an election, and the role that it took after it, if any.

use std::collections::BTreeMap;

use tlatrace_traces::zookeeper::{Catchup, Entry, Epoch, Event, Notification, Sid, Span, Step, Vote, Zxid};

use super::evidence::{Fact, Line, highest};

/// The stints of each server.
pub(super) type Logs<'a> = BTreeMap<Sid, Vec<Stint<'a>>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Leader,
    Follower,
}

#[derive(Debug)]
pub(super) struct Stint<'a> {
    pub server: Sid,
    entries: &'a [Entry],
    /// Where the election ends in `entries`.
    role_start: usize,
    pub role: Option<Role>,
    /// The last zxid with which it began.
    pub zxid: Option<Fact<'a, Zxid>>,
    /// The current epoch with which it began.
    pub epoch: Option<Fact<'a, Epoch>>,
}

/// A leader's word that a quorum has acknowledged it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Quorum<'a> {
    pub epoch: Epoch,
    pub members: Option<&'a [Sid]>,
}

/// Cuts a log into stints.
pub(super) fn split(server: Sid, log: &[Entry]) -> Vec<Stint<'_>> {
    let mut stints = Vec::new();
    let mut rest = log;
    while !rest.is_empty() {
        let stint = Stint::first_of(server, rest, stints.is_empty());
        rest = &rest[stint.entries.len()..];
        stints.push(stint);
    }
    // Only a role changes the epoch, so a later vote speaks for one that was cut short.
    for place in (1..stints.len()).rev() {
        if stints[place - 1].role.is_none() && stints[place - 1].epoch.is_none() {
            stints[place - 1].epoch = stints[place].epoch;
        }
    }
    stints
}

/// The role that only a server in it logs this in.
fn role_shown(event: &Event, may_be_mid_life: bool) -> Option<Role> {
    match event {
        Event::Leading | Event::Established { .. } | Event::Serving => Some(Role::Leader),
        Event::Following | Event::CatchingUp(_) | Event::NewLeader | Event::UpToDate => Some(Role::Follower),
        // Elsewhere these may come from a thread that outlives the role by a moment.
        Event::Comparing { .. } | Event::Broadcast(Step::Propose, _) if may_be_mid_life => Some(Role::Leader),
        Event::Received(_) if may_be_mid_life => Some(Role::Follower),
        _ => None,
    }
}

impl<'a> Stint<'a> {
    fn first_of(server: Sid, log: &'a [Entry], is_first: bool) -> Stint<'a> {
        let mut stint =
            Stint { server, entries: log, role_start: log.len(), role: None, zxid: None, epoch: None };
        let (mut may_be_mid_life, mut has_started, mut has_stood, mut is_under_way) =
            (is_first, false, false, false);
        for (place, entry) in log.iter().enumerate() {
            let (event, in_role) = (&entry.event, stint.role_start < place);
            let role = role_shown(event, may_be_mid_life);
            let happens_once = matches!(event, Event::Established { .. } | Event::CatchingUp(_));
            let begins_another = match *event {
                Event::Started | Event::Looking => has_stood || in_role,
                Event::Stood(zxid) => {
                    has_stood || in_role || stint.zxid.is_some_and(|loaded| loaded.value != zxid)
                }
                _ => {
                    role.zip(stint.role).is_some_and(|(new, old)| new != old) || happens_once && is_under_way
                }
            };
            if begins_another {
                (stint.entries, stint.role_start) = (&log[..place], stint.role_start.min(place));
                break;
            }
            match *event {
                Event::Stood(zxid) => stint.zxid = Some(Line { server, entry }.shows(zxid)),
                // It also reloads its data after a TRUNC, which is no claim.
                Event::Loaded(zxid) if has_started && !has_stood && !in_role => {
                    stint.zxid = Some(Line { server, entry }.shows(zxid))
                }
                Event::Rolled(_) | Event::Broadcast(..) if may_be_mid_life => {
                    stint.role_start = stint.role_start.min(place)
                }
                _ => {}
            }
            if role.is_some() {
                (stint.role, stint.role_start) = (role, stint.role_start.min(place));
            }
            may_be_mid_life &= !matches!(event, Event::Started | Event::Looking | Event::Stood(_));
            has_started |= *event == Event::Started;
            has_stood |= matches!(event, Event::Stood(_));
            is_under_way |= happens_once;
        }
        stint.epoch = stint.own_votes().next().map(|own| own.line.shows(own.value.vote.epoch));
        stint
    }

    pub fn lines(&self) -> impl DoubleEndedIterator<Item = Line<'a>> + Clone + use<'a> {
        self.lines_of(self.entries)
    }

    pub fn election_lines(&self) -> impl DoubleEndedIterator<Item = Line<'a>> + Clone + use<'a> {
        self.lines_of(&self.entries[..self.role_start])
    }

    pub fn role_lines(&self) -> impl DoubleEndedIterator<Item = Line<'a>> + Clone + use<'a> {
        self.lines_of(&self.entries[self.role_start..])
    }

    fn lines_of(&self, entries: &'a [Entry]) -> impl DoubleEndedIterator<Item = Line<'a>> + Clone + use<'a> {
        let server = self.server;
        entries.iter().map(move |entry| Line { server, entry })
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// The line that best stands for it: its vote, else the start of its role, else its first.
    pub fn line(&self) -> Line<'a> {
        let first = Line { server: self.server, entry: &self.entries[0] };
        self.zxid.map(|zxid| zxid.line).or(self.role_lines().next()).unwrap_or(first)
    }

    /// The first line that is `event`.
    pub fn find(&self, event: &Event) -> Option<Line<'a>> {
        self.lines().find(|line| line.event() == event)
    }

    pub fn is_restart(&self) -> bool {
        self.find(&Event::Started).is_some()
    }

    /// Whether it logged UPTODATE, which only a leader with a quorum sends.
    pub fn got_uptodate(&self) -> bool {
        self.find(&Event::UpToDate).is_some()
    }

    /// Its claim in the election.
    pub fn vote(&self) -> Option<Vote> {
        Some(Vote { epoch: self.epoch?.value, zxid: self.zxid?.value, leader: self.server })
    }

    /// The votes that it sent to itself, from the one for itself on.
    pub fn own_votes(&self) -> impl Iterator<Item = Fact<'a, Notification>> + use<'a> {
        let (server, zxid) = (self.server, self.zxid.map(|zxid| zxid.value));
        notifications(self.lines())
            .filter(move |own| own.value.from == server && own.value.looking)
            .skip_while(move |own| own.value.vote.leader != server || Some(own.value.vote.zxid) != zxid)
    }

    /// The last vote for another server that it cast, or heard from a leader, before it followed.
    pub fn backed(&self) -> Option<Notification> {
        notifications(self.election_lines().rev()).map(|heard| heard.value).find(|heard| {
            let voter = if heard.looking { self.server } else { heard.vote.leader };
            heard.from == voter && heard.vote.leader != self.server
        })
    }

    pub fn catchup(&self) -> Option<Fact<'a, Catchup>> {
        self.role_lines().find_map(|line| match line.event() {
            Event::CatchingUp(catchup) => Some(line.shows(*catchup)),
            _ => None,
        })
    }

    /// The epoch that it established as leader, with the quorum that it names.
    pub fn established(&self) -> Option<Fact<'a, Quorum<'a>>> {
        self.role_lines().find_map(|line| match line.event() {
            Event::Established { quorum, epoch } => {
                Some(line.shows(Quorum { epoch: *epoch, members: quorum.as_deref() }))
            }
            _ => None,
        })
    }

    /// The transactions for which it logged this step.
    pub fn spans(&self, wanted: Step) -> impl Iterator<Item = Fact<'a, Span>> + Clone + use<'a> {
        self.role_lines().filter_map(move |line| match line.event() {
            Event::Broadcast(step, span) if *step == wanted => Some(line.shows(*span)),
            _ => None,
        })
    }

    /// The highest zxid that its lines show to have been committed during its role.
    pub fn committed(&self) -> Option<Fact<'a, Zxid>> {
        highest(self.role_lines().filter_map(|line| match line.event() {
            Event::Snapshotting(zxid) => Some(line.shows(*zxid)),
            Event::Broadcast(Step::Commit, span) => Some(line.shows(span.last)),
            Event::CatchingUp(catchup) => catchup.zxid().map(|zxid| line.shows(zxid)),
            Event::Comparing { committed, applied, .. } => {
                Some(line.shows(applied.unwrap_or_default().max(*committed)))
            }
            _ => None,
        }))
    }

    /// The highest zxid that its lines show to have reached its disk during its role.
    pub fn stored(&self) -> Option<Fact<'a, Zxid>> {
        let mut snapshot = None;
        highest(self.role_lines().filter_map(|line| match line.event() {
            Event::Rolled(zxid) if zxid.counter() > 1 => Some(line.shows(Zxid(zxid.0 - 1))),
            Event::Snapshotting(zxid) => {
                snapshot = Some(line.shows(*zxid));
                None
            }
            Event::SnapshotTaken => snapshot,
            _ => None,
        }))
    }

    /// The highest epoch that its lines show it to have been in during its role.
    pub fn served_in(&self) -> Option<Fact<'a, Epoch>> {
        // Newer followers log what a sync brings before they store its epoch.
        let is_synced = self.catchup().is_none() || self.got_uptodate();
        highest(self.role_lines().filter(|_| is_synced).filter_map(|line| match line.event() {
            Event::UpToDate => Some(line.shows(1)),
            Event::Rolled(zxid) => Some(line.shows(zxid.epoch())),
            Event::Broadcast(_, span) => Some(line.shows(span.last.epoch())),
            _ => None,
        }))
    }

    /// The first proposal that it logged after UPTODATE, which is of its leader's own epoch.
    pub fn first_broadcast(&self) -> Option<Zxid> {
        let mut serving = self.role_lines().map(Line::event).skip_while(|event| **event != Event::UpToDate);
        serving.find_map(|event| if let Event::Received(zxid) = event { Some(*zxid) } else { None })
    }

    /// Every zxid that it names, as its own, its leader's or a follower's.
    pub fn zxids(&self) -> impl Iterator<Item = Zxid> + use<'a> {
        let named = self.role_lines().filter_map(|line| match line.event() {
            Event::Received(zxid) | Event::Rolled(zxid) | Event::Comparing { last: zxid, .. } => Some(*zxid),
            Event::Broadcast(_, span) => Some(span.last),
            _ => None,
        });
        named.chain([self.zxid, self.committed()].into_iter().flatten().map(|zxid| zxid.value))
    }
}

pub(super) fn notifications<'a>(
    lines: impl Iterator<Item = Line<'a>>,
) -> impl Iterator<Item = Fact<'a, Notification>> {
    lines.filter_map(|line| match line.event() {
        Event::Notified(heard) => Some(line.shows(*heard)),
        _ => None,
    })
}

/// The stint that shows what a server was left with after the one at `place`.
pub(super) fn aftermath<'s, 'a>(stints: &'s [Stint<'a>], place: usize) -> Option<&'s Stint<'a>> {
    stints[place + 1..]
        .iter()
        .find(|next| next.zxid.is_some() || next.role.is_some())
        .filter(|next| next.zxid.is_some())
}
