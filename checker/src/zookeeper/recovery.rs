//! What a server must still have when it next stands for election, after a crash or not.
//!
//! The spec's servers write to disk within each step. Real ones write in the background, so this
//! is where the allowances for a lost tail and an interrupted sync are granted or refused.

use tlatrace_specs::zab::{Allowance, Cluster};
use tlatrace_traces::zookeeper::{Catchup, Epoch, Sid, Zxid};

use super::evidence::{Blame, Checked, Fact, Failure, Line, highest};
use super::lineage::Lineage;
use super::stint::Stint;

const ACTION: &str = "NodeStart";

/// What one server's past binds it to.
#[derive(Default)]
pub(super) struct Past<'a> {
    /// Whether the model has its state from its own log.
    is_observed: bool,
    /// The zxid that it may not fall below.
    floor: Option<Fact<'a, Zxid>>,
    /// The history that it acknowledged as one of a leader's quorum, which binds it even unobserved.
    vouched: Option<Fact<'a, Zxid>>,
    /// The epoch and the zxid that its log shows it to have had before its first vote.
    opening: (Option<Fact<'a, Epoch>>, Option<Fact<'a, Zxid>>),
    /// The epoch of its last vote.
    voted_in: Option<Epoch>,
    /// The lines that show it to have entered its epoch.
    entered: Vec<Line<'a>>,
    latitude: Latitude,
}

/// How a server's next vote may differ from its state in the model, besides by a shorter history.
#[derive(Clone, Copy, Default)]
struct Latitude {
    /// A sync was cut short, and what it brought may be in memory alone.
    is_mid_sync: bool,
    /// It had a role that the model did not replay, and may have entered that role's epoch.
    may_advance: bool,
    /// As a leader without a quorum, it may have died before it stored its epoch.
    may_revert: bool,
    /// It left its role alive, and its log may since have caught up with what it had received.
    may_flush: bool,
}

impl<'a> Past<'a> {
    /// It got through NEWLEADER, which `lines` show, and so has `floor` on disk.
    pub fn enter(
        &mut self,
        floor: impl IntoIterator<Item = Fact<'a, Zxid>>,
        keeps_floor: bool,
        lines: Vec<Line<'a>>,
    ) {
        self.floor = highest(self.floor.filter(|_| keeps_floor).into_iter().chain(floor));
        self.entered = lines;
        self.latitude = Latitude { may_flush: true, ..Latitude::default() };
    }

    pub fn lead_without_quorum(&mut self) {
        self.latitude.may_revert = true;
    }

    /// It took a role that the model does not follow to its end.
    pub fn wander(&mut self, sync: Option<Fact<'a, Catchup>>, may_advance: bool, lineage: &Lineage<'_>) {
        self.latitude.may_advance = may_advance;
        self.latitude.is_mid_sync |= sync.is_some();
        // A leader may replace an uncommitted tail by a history that ends lower.
        let replaced = sync.filter(|sync| !matches!(sync.value, Catchup::Diff(_)));
        if let Some(Fact { value, line }) = replaced {
            let kept = line.shows(lineage.resolve(value.zxid().unwrap_or_default()));
            self.floor = self.floor.map(|floor| if floor.value > kept.value { kept } else { floor });
        }
    }

    pub fn vouch(&mut self, base: Fact<'a, Zxid>) {
        self.vouched = Some(base);
    }

    /// A server whose own log does not show it is found with `zxid`.
    pub fn appear(&mut self, id: Sid, zxid: Fact<'a, Zxid>, lineage: &Lineage<'_>) -> Checked {
        self.is_observed = false;
        self.floor = None;
        check_floor(id, zxid, self.vouched, lineage)
    }

    /// Brings the model to the state with which a stint begins, or says why that cannot be.
    pub fn stand(&mut self, cluster: &mut Cluster, stint: &Stint<'a>, lineage: &Lineage<'a>) -> Checked {
        let (id, is_restart) = (stint.server, stint.is_restart());
        if is_restart {
            cluster.restart(id).blame(stint.line())?;
        }
        let Some(Fact { value: claimed, line }) = stint.zxid else {
            if !self.is_observed && stint.role_lines().next().is_some() {
                self.opening = (
                    stint.served_in(),
                    stint.stored().map(|zxid| zxid.line.shows(lineage.resolve(zxid.value))),
                );
            }
            return Ok(());
        };
        let zxid = line.shows(lineage.resolve(claimed));
        if zxid.value != claimed {
            cluster.allow(Allowance::EpochZxid).blame(line)?;
        }
        let epoch = stint.epoch.map_or(cluster.current_epoch(id), |epoch| epoch.value);
        self.check_history_of_epoch(stint, zxid, lineage)?;
        if self.is_observed {
            self.check_epoch(cluster, stint, zxid, epoch)?;
            check_floor(id, zxid, self.floor, lineage)?;
            self.check_zxid(cluster, stint, zxid)?;
        } else {
            self.check_first_vote(stint, zxid, lineage)?;
        }
        let epoch = if stint.epoch.is_none() { epoch.max(claimed.epoch()) } else { epoch };
        cluster.assume(id, epoch, zxid.value, |epoch| lineage.base(epoch)).blame(line)?;

        let Latitude { is_mid_sync, may_flush, .. } = self.latitude;
        let is_mid_sync = is_mid_sync && !is_restart;
        self.latitude = Latitude { is_mid_sync, may_flush: may_flush && !is_restart, ..Latitude::default() };
        self.floor = if is_mid_sync { self.floor } else { Some(zxid) };
        (self.is_observed, self.voted_in) = (true, stint.epoch.map(|epoch| epoch.value).or(self.voted_in));
        Ok(())
    }

    fn check_first_vote(&self, stint: &Stint<'a>, zxid: Fact<'a, Zxid>, lineage: &Lineage<'a>) -> Checked {
        let (served_in, stored) = self.opening;
        if let Some((epoch, earlier)) =
            stint.epoch.zip(served_in).filter(|(epoch, earlier)| epoch.value < earlier.value)
        {
            return Err(forgotten_epoch(zxid, epoch.value, earlier.value).citing([epoch.line, earlier.line]));
        }
        check_floor(stint.server, zxid, highest(self.vouched.into_iter().chain(stored)), lineage)
    }

    /// The spec's follower takes an epoch and its history in one step, and elections rely on that.
    fn check_history_of_epoch(
        &self,
        stint: &Stint<'a>,
        zxid: Fact<'a, Zxid>,
        lineage: &Lineage<'a>,
    ) -> Checked {
        let Some(epoch) = stint.epoch.filter(|epoch| self.voted_in < Some(epoch.value)) else {
            return Ok(());
        };
        let Some(base) = lineage.base_fact(epoch.value).filter(|base| zxid.value < base.value) else {
            return Ok(());
        };
        let message = format!(
            "server {} holds epoch {} without that epoch's history: it stands with zxid {}, and the epoch began from {}",
            stint.server, epoch.value, zxid.value, base.value
        );
        let failure =
            Failure::at(zxid.line, message).citing([epoch.line]).citing(self.entered.iter().copied());
        Err(failure.citing([base.line]).during("FollowerProcessNEWLEADER"))
    }

    fn check_epoch(
        &self,
        cluster: &mut Cluster,
        stint: &Stint<'a>,
        zxid: Fact<'a, Zxid>,
        epoch: Epoch,
    ) -> Checked {
        let (id, expected) = (stint.server, cluster.current_epoch(stint.server));
        let failure = if epoch == expected || epoch > expected && self.latitude.may_advance {
            return Ok(());
        } else if epoch > expected {
            let message = format!(
                "server {id} stands in epoch {epoch}, but its log shows no sync since epoch {expected}"
            );
            Failure::at(zxid.line, message).during(ACTION)
        } else if self.latitude.may_revert && self.voted_in == Some(epoch) {
            return cluster.allow(Allowance::UnacknowledgedTail).blame(zxid.line);
        } else {
            forgotten_epoch(zxid, epoch, expected)
        };
        Err(failure.citing(stint.epoch.map(|epoch| epoch.line)).citing(self.entered.iter().copied()))
    }

    fn check_zxid(&self, cluster: &mut Cluster, stint: &Stint<'a>, zxid: Fact<'a, Zxid>) -> Checked {
        let (id, expected) = (stint.server, cluster.last(stint.server));
        let is_flushed =
            self.latitude.may_flush && stint.is_restart() && zxid.value.epoch() == cluster.current_epoch(id);
        let allowance = match zxid.value {
            found if found == expected => return Ok(()),
            _ if self.latitude.is_mid_sync => Allowance::InterruptedSync,
            found if cluster.holds(id, found) || is_flushed => Allowance::UnacknowledgedTail,
            found => {
                let message = format!(
                    "server {id} stands with zxid {found}, which no leader sent it: its history ended in {expected}"
                );
                return Err(Failure::at(zxid.line, message)
                    .citing(self.entered.iter().copied())
                    .during(ACTION));
            }
        };
        cluster.allow(allowance).blame(zxid.line)
    }
}

fn forgotten_epoch(zxid: Fact<'_, Zxid>, epoch: Epoch, entered: Epoch) -> Box<Failure> {
    let Fact { value: zxid, line } = zxid;
    let message = format!(
        "server {} forgets: it stands in epoch {epoch} with zxid {zxid}, but it had entered epoch {entered}",
        line.server
    );
    Failure::at(line, message).during(ACTION)
}

fn check_floor(
    id: Sid,
    zxid: Fact<'_, Zxid>,
    floor: Option<Fact<'_, Zxid>>,
    lineage: &Lineage<'_>,
) -> Checked {
    let Some(floor) = floor.filter(|floor| zxid.value < floor.value) else { return Ok(()) };
    let message = format!(
        "server {id} forgets {}, which it had on disk: it is back at zxid {}",
        lineage.between(zxid.value, floor.value),
        zxid.value
    );
    Err(Failure::at(zxid.line, message).citing([floor.line]).during(ACTION))
}
