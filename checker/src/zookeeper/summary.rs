//! The table of epochs.

use tlatrace_traces::Position;
use tlatrace_traces::zookeeper::{Catchup, Epoch, Sid, Span, Time, Zxid};

use super::lineage::Lineage;
use super::timeline::{Session, Timeline};

/// One leadership.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EpochSummary {
    /// Its number.
    pub epoch: Epoch,
    /// The leader.
    pub leader: Sid,
    /// Whether the leader's own log shows it. If not, the leader is inferred.
    pub is_logged: bool,
    /// Whether a quorum acknowledged the leader, so that it could serve.
    pub is_established: bool,
    /// That quorum, if the leader logged it.
    pub quorum: Option<Vec<Sid>>,
    /// The line that best shows the epoch's start.
    pub at: Position,
    /// That line's time, on the clock of the server that logged it.
    pub time: Option<Time>,
    /// The last zxid with which the leader began.
    pub base: Zxid,
    /// The epoch's transactions that are known to be committed. More may have been.
    pub committed: Option<Span>,
    /// The syncs, in order.
    pub followers: Vec<FollowerSummary>,
}

/// One sync of a follower.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FollowerSummary {
    /// The follower.
    pub server: Sid,
    /// The last zxid with which it came.
    pub from: Option<Zxid>,
    /// How it was brought up to date, if a log says.
    pub catchup: Option<Catchup>,
    /// Whether it got through NEWLEADER.
    pub is_finished: bool,
    /// The line that best shows the sync.
    pub at: Position,
}

pub(super) fn epochs(timeline: &Timeline<'_>, lineage: &Lineage<'_>) -> Vec<EpochSummary> {
    let summaries = timeline.terms.iter().map(|term| EpochSummary {
        epoch: term.epoch,
        leader: term.leader,
        is_logged: term.stint.is_some(),
        is_established: timeline.established.contains(&term.epoch),
        quorum: term.quorum.map(<[Sid]>::to_vec),
        at: term.line.entry.at,
        time: term.line.entry.time,
        base: lineage.base(term.epoch),
        committed: lineage.committed(term.epoch),
        followers: term.sessions.iter().filter_map(|session| follower(timeline, session)).collect(),
    });
    summaries.collect()
}

/// A stand-in has no line, and so no summary.
fn follower(timeline: &Timeline<'_>, session: &Session<'_>) -> Option<FollowerSummary> {
    let (stint, offer) = (timeline.follower_stint(session), session.offer);
    let received = stint.and_then(|stint| stint.catchup());
    Some(FollowerSummary {
        server: session.follower,
        from: offer.map(|offer| offer.last).or_else(|| Some(stint?.zxid?.value)),
        catchup: received.map(|way| way.value).or_else(|| Some(offer?.sent?.0)),
        is_finished: session.is_finished,
        at: received.map(|way| way.line).or(offer.map(|offer| offer.line))?.entry.at,
    })
}
