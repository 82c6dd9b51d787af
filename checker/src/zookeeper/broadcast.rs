//! What the lines about single transactions add, most of which only DEBUG and TRACE levels have.
//!
//! The replay takes transactions in bulk and so in order. These checks hold the lines to that order.

use tlatrace_traces::zookeeper::{Catchup, Epoch, Event, Span, Step, Zxid};

use super::evidence::{Checked, Fact, Failure, highest};
use super::lineage::Lineage;
use super::stint::{Role, Stint};

/// A server proposes and commits each transaction once, in order.
pub(super) fn check_order(stint: &Stint<'_>, lineage: &Lineage<'_>) -> Checked {
    let id = stint.server;
    if let Some(line) = stint.find(&Event::CommitOutOfTurn) {
        let message =
            format!("server {id} is told to commit another transaction than its oldest pending one");
        return Err(Failure::at(line, message).during("FollowerProcessCOMMIT"));
    }
    for (step, does, action) in [
        (Step::Propose, "proposes", "LeaderProcessRequest"),
        (Step::Commit, "commits", "FollowerProcessCOMMIT"),
    ] {
        let mut spans: Vec<_> = stint.spans(step).collect();
        // A leader commits on whichever thread brings the last acknowledgement.
        if step == Step::Commit && stint.role != Some(Role::Follower) {
            spans.sort_by_key(|span| span.value.first);
        }
        let mut pairs = spans.iter().zip(spans.iter().skip(1));
        if let Some((earlier, next)) =
            pairs.find(|(earlier, next)| !may_follow(earlier.value.last, next.value.first, lineage))
        {
            let message =
                format!("server {id} {does} {} straight after {}", next.value.first, earlier.value.last);
            return Err(Failure::at(next.line, message).citing([earlier.line]).during(action));
        }
    }
    Ok(())
}

pub(super) fn may_follow(earlier: Zxid, next: Zxid, lineage: &Lineage<'_>) -> bool {
    earlier < next && lineage.predecessor(next).is_none_or(|predecessor| predecessor == earlier)
}

/// After a DIFF or TRUNC, the first proposal is the one after `kept`, the last that the follower kept.
pub(super) fn check_first_proposal(stint: &Stint<'_>, kept: Zxid, lineage: &Lineage<'_>) -> Checked {
    let Some(sync) = stint.catchup().filter(|sync| !matches!(sync.value, Catchup::Snap(_))) else {
        return Ok(());
    };
    let first = stint.role_lines().find_map(|line| {
        if let Event::Received(zxid) = line.event() { Some(line.shows(*zxid)) } else { None }
    });
    match first.filter(|first| !may_follow(kept, first.value, lineage)) {
        Some(Fact { value, line }) => {
            let message =
                format!("server {} is sent {value} as the next transaction after {kept}", stint.server);
            Err(Failure::at(line, message)
                .citing([stint.line(), sync.line])
                .during("FollowerProcessPROPOSAL"))
        }
        None => Ok(()),
    }
}

/// The last zxid that a leader logged proposing, if it logs its proposals.
pub(super) fn last_proposed<'a>(leader: &Stint<'a>) -> Option<Fact<'a, Zxid>> {
    highest(leader.spans(Step::Propose).map(|span| span.line.shows(span.value.last)))
}

/// A leader proposes in its own epoch alone, and where it logs acknowledgements, has a quorum of
/// them for each commit. They do not say whose they are, so they are counted.
pub(super) fn check_leader(leader: &Stint<'_>, epoch: Epoch, quorum: usize) -> Checked {
    let id = leader.server;
    if let Some(span) = leader.spans(Step::Propose).find(|span| span.value.first.epoch() != epoch) {
        let message = format!("server {id} proposes {} as the leader of epoch {epoch}", span.value.first);
        return Err(Failure::at(span.line, message).during("LeaderProcessRequest"));
    }
    let acks: Vec<Span> = leader.spans(Step::Acknowledge).map(|span| span.value).collect();
    let (mut starts, mut ends): (Vec<_>, Vec<_>) =
        acks.iter().map(|span| (span.first, span.last.next())).unzip();
    starts.sort_unstable();
    ends.sort_unstable();
    let count =
        |zxid| starts.partition_point(|&start| start <= zxid) - ends.partition_point(|&end| end <= zxid);
    // A log that begins in mid-term lacks the acknowledgements of what was proposed before it.
    let first_proposed = leader.spans(Step::Propose).next().map(|span| span.value.first);
    let Some(first) = first_proposed.filter(|_| !acks.is_empty()) else { return Ok(()) };
    for Fact { value: span, line } in leader.spans(Step::Commit).filter(|span| span.value.last >= first) {
        let start = span.first.max(first);
        let drops = ends[ends.partition_point(|&end| end <= start)..]
            .iter()
            .copied()
            .take_while(|&end| end <= span.last);
        if let Some(zxid) = [start].into_iter().chain(drops).find(|&zxid| count(zxid) < quorum) {
            let message = format!(
                "server {id} commits {zxid} with {} of the {quorum} acknowledgements that it needs",
                count(zxid)
            );
            return Err(Failure::at(line, message).during("LeaderProcessACK"));
        }
    }
    Ok(())
}
