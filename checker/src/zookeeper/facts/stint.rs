//! A stint: an election and the role that a server took after it, or any part of that.

use tlatrace_traces::zookeeper::{Catchup, Entry, Epoch, Event, Notification, Sid, Span, Step, Vote, Zxid};

use super::line::{Fact, Line, highest};
use super::offer::Offer;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Leader,
    /// A follower or an observer.
    Learner,
}

/// A leader's word that a quorum has acknowledged it.
#[derive(Clone, Copy, Debug)]
pub struct Established<'a> {
    pub epoch: Epoch,
    /// Who did, if it says.
    pub quorum: Option<&'a [Sid]>,
}

#[derive(Debug, Default)]
pub struct Stint<'a> {
    pub server: Sid,
    pub entries: &'a [Entry],
    /// Where its election ends in `entries`, if it does.
    pub role_start: Option<usize>,
    pub role: Option<Role>,
    /// The last zxid with which it began.
    pub zxid: Option<Fact<'a, Zxid>>,
    /// Whether the server had read that zxid from its disk, and has had no role since.
    pub is_from_disk: bool,
    /// Its vote for itself.
    pub vote: Option<Fact<'a, Vote>>,
    /// The DIFF, TRUNC or SNAP that it received.
    pub catchup: Option<Fact<'a, Catchup>>,
    /// The syncs that it served.
    pub offers: Vec<Offer<'a>>,
    pub established: Option<Fact<'a, Established<'a>>>,
    /// The line that shows its leader, or itself as leader, to have had a quorum.
    pub confirmed: Option<Line<'a>>,
    /// The epoch of its role, if one of its lines says.
    pub epoch: Option<Fact<'a, Epoch>>,
}

impl<'a> Stint<'a> {
    pub fn lines(&self) -> impl DoubleEndedIterator<Item = Line<'a>> + Clone + use<'a> {
        self.lines_of(self.entries)
    }

    pub fn election_lines(&self) -> impl DoubleEndedIterator<Item = Line<'a>> + Clone + use<'a> {
        self.lines_of(&self.entries[..self.role_start.unwrap_or(self.entries.len())])
    }

    pub fn role_lines(&self) -> impl DoubleEndedIterator<Item = Line<'a>> + Clone + use<'a> {
        self.lines_of(&self.entries[self.role_start.unwrap_or(self.entries.len())..])
    }

    fn lines_of(&self, entries: &'a [Entry]) -> impl DoubleEndedIterator<Item = Line<'a>> + Clone + use<'a> {
        let server = self.server;
        entries.iter().map(move |entry| Line { server, entry })
    }

    /// The line that best stands for it: the start of its role, else its first.
    pub fn line(&self) -> Line<'a> {
        Line { server: self.server, entry: &self.entries[self.role_start.unwrap_or(0)] }
    }

    pub fn has(&self, event: &Event) -> bool {
        self.entries.iter().any(|entry| entry.event == *event)
    }

    /// Whether it got as far as an epoch. A role may fail before that.
    pub fn has_accepted(&self) -> bool {
        self.has_entered() || self.shown().next().is_some() || self.catchup.is_some()
    }

    /// Whether it stored the epoch of its role as its current one.
    pub fn has_entered(&self) -> bool {
        self.confirmed.is_some() || self.epoch.is_some()
    }

    /// The server that it last backed, or heard from as leader, before it followed.
    pub fn backed(&self) -> Option<Notification> {
        notifications(self.election_lines().rev()).map(|heard| heard.value).find(|heard| {
            let voter = if heard.looking { self.server } else { heard.vote.leader };
            heard.from == voter && heard.vote.leader != self.server
        })
    }

    /// The last zxid with which it began to lead.
    pub fn base(&self, epoch: Epoch) -> Option<Fact<'a, Zxid>> {
        let backing = notifications(self.election_lines())
            .filter(|heard| heard.value.looking && heard.value.vote.leader == self.server)
            .map(|heard| heard.line.shows(heard.value.vote.zxid));
        // A new leader takes a snapshot, but so may a thread of its last role that runs late.
        let early = self.role_lines().take_while(|line| !matches!(line.event(), Event::Established { .. }));
        let snapshots = early.filter(|_| self.has(&Event::Leading)).filter_map(|line| {
            if let Event::Snapshotting(zxid) = *line.event() { Some(line.shows(zxid)) } else { None }
        });
        let is_earlier = |zxid: &Fact<'a, Zxid>| zxid.value.epoch() < epoch;
        let claim =
            highest(self.zxid.or_else(|| highest(backing)).into_iter().chain(snapshots)).filter(is_earlier);
        // The nearest line to its quorum is the least likely to be of another stint. The vote reads better.
        let offers = self.offers.iter().filter(|offer| offer.is_before_quorum);
        let applied = offers.filter_map(|offer| Some(offer.line.shows(offer.applied?))).rfind(is_earlier);
        claim.filter(|claim| applied.is_none_or(|applied| applied.value == claim.value)).or(applied)
    }

    /// The transactions for which it logged this step.
    pub fn spans(&self, wanted: Step) -> impl Iterator<Item = Fact<'a, Span>> + Clone + use<'a> {
        self.lines().filter_map(move |line| match line.event() {
            Event::Broadcast(step, span) if *step == wanted => Some(line.shows(*span)),
            _ => None,
        })
    }

    /// The zxids that its leader, or itself as leader, handed out as committed.
    pub fn shown(&self) -> impl Iterator<Item = Fact<'a, Zxid>> + use<'a, '_> {
        let own = self.lines().filter_map(|line| match *line.event() {
            Event::CatchingUp(way) | Event::Sent(_, way) => way.zxid().map(|zxid| line.shows(zxid)),
            Event::SentSnapshot { snapshot, .. } => Some(line.shows(snapshot)),
            Event::Broadcast(Step::Commit, span) => Some(line.shows(span.last)),
            _ => None,
        });
        // A would-be leader and a read-only server also take snapshots, of whatever they have.
        let snapshots = self.role_lines().filter(|_| self.confirmed.is_some()).filter_map(|line| {
            if let Event::Snapshotting(zxid) = *line.event() { Some(line.shows(zxid)) } else { None }
        });
        let offered = self.offers.iter().flat_map(|offer| {
            let is_kept = matches!(offer.sent, Some(Fact { value: Catchup::Diff(_), .. }));
            let kept = offer.last.min(offer.commit_point());
            [offer.cached, offer.commit_point()]
                .into_iter()
                .chain(is_kept.then_some(kept))
                .map(|zxid| offer.line.shows(zxid))
        });
        offered.chain(own).chain(snapshots)
    }

    /// The highest zxid that its lines show to have reached its disk during its role.
    pub fn stored(&self) -> Option<Fact<'a, Zxid>> {
        let mut snapshot = None;
        highest(self.lines().filter_map(|line| match line.event() {
            Event::Rolled(zxid) if zxid.counter() > 1 => Some(line.shows(Zxid(zxid.0 - 1))),
            Event::Snapshotting(zxid) => {
                snapshot = Some(line.shows(*zxid));
                None
            }
            Event::SnapshotTaken => snapshot,
            _ => None,
        }))
    }
}

pub fn notifications<'a>(
    lines: impl Iterator<Item = Line<'a>>,
) -> impl Iterator<Item = Fact<'a, Notification>> {
    lines.filter_map(|line| match line.event() {
        Event::Notified(heard) => Some(line.shows(*heard)),
        _ => None,
    })
}

impl Line<'_> {
    /// The zxid that it shows its own server to have had or been sent.
    pub fn own_zxid(self) -> Option<Zxid> {
        match *self.event() {
            Event::Loaded(zxid)
            | Event::Stood(zxid)
            | Event::Received(zxid)
            | Event::Rolled(zxid)
            | Event::Snapshotting(zxid)
            | Event::Jumped { to: zxid, .. }
            | Event::ClientAhead { last: zxid, .. }
            | Event::SentSnapshot { snapshot: zxid, .. } => Some(zxid),
            Event::Comparing { committed, applied, .. } => Some(committed.max(applied.unwrap_or_default())),
            Event::CatchingUp(way) | Event::Sent(_, way) => way.zxid(),
            Event::Broadcast(_, span) => Some(span.last),
            _ => None,
        }
    }
}
