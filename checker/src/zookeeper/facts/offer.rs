//! Syncs as their leader logged them.

use tlatrace_traces::zookeeper::{Catchup, Event, Sid, Zxid};

use super::line::{Fact, Line};

/// How far back the comparison is looked for that a DIFF, TRUNC or SNAP answers.
const LOOK_BACK: usize = 64;

/// A leader's comparison of a learner's history with its own, and what it then sent.
#[derive(Clone, Copy, Debug)]
pub struct Offer<'a> {
    pub line: Line<'a>,
    pub follower: Sid,
    /// The follower's last zxid.
    pub last: Zxid,
    /// The last zxid that the leader had applied, which 3.4 does not log.
    pub applied: Option<Zxid>,
    /// The last zxid in the leader's cache of committed transactions, which may be empty.
    pub cached: Zxid,
    pub sent: Option<Fact<'a, Catchup>>,
    pub is_before_quorum: bool,
}

impl Offer<'_> {
    /// The highest zxid that the leader showed as committed.
    pub fn commit_point(&self) -> Zxid {
        self.cached.max(self.applied.unwrap_or_default())
    }
}

/// The offers among the lines of one stint.
pub fn among<'a>(lines: impl Iterator<Item = Line<'a>>) -> Vec<Offer<'a>> {
    let (mut offers, mut is_before_quorum) = (Vec::<Offer<'a>>::new(), true);
    for line in lines {
        let mut recent = offers.iter_mut().rev().take(LOOK_BACK);
        let (offer, sent) = match *line.event() {
            Event::Sent(id, catchup) => {
                (recent.find(|offer| offer.follower == id).filter(|offer| offer.sent.is_none()), catchup)
            }
            Event::SentSnapshot { last, snapshot } => {
                // A leader that finds a gap in its log falls back from a DIFF that it has logged.
                let alike = recent.filter(|offer| offer.last == last && offer.commit_point() <= snapshot);
                (alike.min_by_key(|offer| offer.sent.is_some()), Catchup::Snap(Some(snapshot)))
            }
            Event::Comparing { learner: follower, last, committed: cached, applied } => {
                offers.push(Offer { line, follower, last, applied, cached, sent: None, is_before_quorum });
                continue;
            }
            ref event => {
                is_before_quorum &= !matches!(event, Event::Established { .. });
                continue;
            }
        };
        // To a follower at (epoch, 0), some releases log a DIFF as a TRUNC.
        let is_meant =
            |offer: &&mut Offer<'_>| offer.last.counter() > 0 || !matches!(sent, Catchup::Trunc(_));
        if let Some(offer) = offer.filter(is_meant) {
            offer.sent = Some(line.shows(sent));
        }
    }
    offers
}
