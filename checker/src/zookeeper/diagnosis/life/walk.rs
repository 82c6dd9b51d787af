//! Finding the stretches of a life, with whichever of the usual lines are there.

use tlatrace_traces::zookeeper::{Catchup, Entry, Epoch, Event, Notification, Sid, Sign, Step};

use super::{Life, Phase, Point, State, Stretch};

/// A standalone server reads its configuration a second time within so many milliseconds.
const SECOND_READING: i64 = 5000;

pub fn stretches(life: &Life<'_>) -> Vec<Stretch> {
    let moments =
        life.symptoms().flat_map(|own| [life.first(own), life.last(own)].map(|point| (point, own.meaning())));
    let mut marks: Vec<(Point, Sign)> = moments.collect();
    marks.sort_by_key(|(point, _)| point.order);
    marks.dedup_by_key(|(point, _)| point.at);
    let logs_sync_end =
        |entry: &Entry| matches!(entry.event, Event::UpToDate | Event::NewLeader | Event::Loaded(_));
    let mut walk = Walk {
        id: life.id,
        stretches: Vec::new(),
        logs_sync_end: life.server.log.iter().any(logs_sync_end),
        has_synced: false,
        favourite: None,
    };
    let mut marks = marks.into_iter().peekable();
    for (point, entry) in life.log() {
        while let Some((point, sign)) = marks.next_if(|(mark, _)| mark.order < point.order) {
            walk.pass_sign(point, sign);
        }
        walk.pass_event(point, &entry.event);
    }
    marks.for_each(|(point, sign)| walk.pass_sign(point, sign));
    let mut stretches = walk.stretches;
    let mut end = life.server.log.len();
    for stretch in stretches.iter_mut().rev() {
        stretch.entries.end = std::mem::replace(&mut end, stretch.entries.start);
    }
    // A grep for the roles has no line that shows a sync, nor one that shows a failure.
    let is_detail = |entry: &Entry| matches!(entry.event, Event::CatchingUp(_) | Event::Established { .. });
    if !life.server.log.iter().any(is_detail) && life.symptoms().all(|symptom| symptom.sign == Sign::Alive) {
        for stretch in &mut stretches {
            if let Phase::Joining(role) = stretch.phase {
                stretch.phase = Phase::Serving(role);
            }
        }
    }
    stretches
}

struct Walk {
    id: Option<Sid>,
    stretches: Vec<Stretch>,
    /// Whether this release logs the end of a sync, which 3.4 does not.
    logs_sync_end: bool,
    has_synced: bool,
    /// The notification that best shows who wins the present election.
    favourite: Option<Notification>,
}

impl Walk {
    fn phase(&self) -> Phase {
        self.stretches.last().map_or(Phase::Unknown, |stretch| stretch.phase)
    }

    fn enter(&mut self, phase: Phase, from: Point) {
        if phase == self.phase() && !self.stretches.is_empty() {
            return;
        }
        let (leader, epoch) = match (phase, self.stretches.last()) {
            (Phase::Joining(State::Leading) | Phase::Serving(State::Leading), _) => (self.id, None),
            (Phase::Serving(_), Some(last))
                if matches!(last.phase, Phase::Joining(_)) && last.leader.is_some() =>
            {
                (last.leader, last.epoch)
            }
            (Phase::Joining(_) | Phase::Serving(State::Following | State::Observing), _) => {
                // A reconfiguration names the next leader without an election.
                let favourite = self.favourite.filter(|_| !matches!(self.phase(), Phase::Serving(_)));
                let settled = favourite.filter(|heard| !heard.looking);
                let leader = favourite.map(|heard| heard.vote.leader).filter(|&id| Some(id) != self.id);
                (leader, settled.map(|heard| heard.vote.epoch))
            }
            _ => {
                (self.favourite, self.has_synced) = (None, false);
                (None, None)
            }
        };
        let start = if from.order.1 == 0 { from.order.0 - 1 } else { from.order.0 };
        self.stretches.push(Stretch { phase, from, entries: start..start, epoch, leader });
    }

    /// Enters a role that a line implies, unless the server is known to have one.
    fn imply(&mut self, phase: Phase, from: Point) {
        let is_leader = |state| state == State::Leading;
        match (self.phase(), phase) {
            (Phase::Joining(old) | Phase::Serving(old), Phase::Joining(new) | Phase::Serving(new))
                if is_leader(old) == is_leader(new) => {}
            _ => self.enter(phase, from),
        }
    }

    fn serve_as_learner(&mut self, from: Point) {
        let observes =
            matches!(self.phase(), Phase::Joining(State::Observing) | Phase::Serving(State::Observing));
        self.enter(Phase::Serving(if observes { State::Observing } else { State::Following }), from);
    }

    fn learn_epoch(&mut self, epoch: Epoch) {
        if let Some(stretch) = self.stretches.last_mut().filter(|_| epoch > 0) {
            stretch.epoch = stretch.epoch.max(Some(epoch));
        }
    }

    fn pass_event(&mut self, point: Point, event: &Event) {
        let phase = self.phase();
        let is_joining = matches!(phase, Phase::Joining(State::Following | State::Observing));
        match *event {
            Event::Started => self.enter(Phase::Starting, point),
            Event::Standalone => {
                self.enter(Phase::Starting, point);
                self.enter(Phase::Serving(State::Standalone), point);
            }
            Event::Looking | Event::Stood(_) => self.enter(Phase::Looking, point),
            Event::Unreached(_) if phase == Phase::Unknown => self.enter(Phase::Looking, point),
            Event::Notified(heard) => self.hear(heard, point),
            Event::Leading => self.enter(Phase::Joining(State::Leading), point),
            Event::Following => self.enter(Phase::Joining(State::Following), point),
            Event::Observing if phase != Phase::Serving(State::Observing) => {
                self.enter(Phase::Joining(State::Observing), point);
            }
            Event::Established { epoch, .. } => {
                self.enter(Phase::Serving(State::Leading), point);
                self.learn_epoch(epoch);
            }
            Event::Serving | Event::Broadcast(Step::Propose, _)
                if phase != Phase::Serving(State::Standalone) =>
            {
                self.enter(Phase::Serving(State::Leading), point);
            }
            Event::Comparing { .. } if phase == Phase::Unknown => {
                self.enter(Phase::Serving(State::Leading), point)
            }
            Event::CatchingUp(way) => {
                self.imply(Phase::Joining(State::Following), point);
                self.has_synced = !self.logs_sync_end;
                if self.has_synced && !matches!(way, Catchup::Snap(_)) {
                    self.serve_as_learner(point);
                }
            }
            Event::NewLeader => self.has_synced = true,
            Event::StoredEpoch(epoch) => self.learn_epoch(epoch),
            Event::UpToDate => self.serve_as_learner(point),
            Event::Snapshotting(_) if is_joining && self.has_synced && !self.logs_sync_end => {
                self.serve_as_learner(point);
            }
            Event::Received(_) if is_joining && self.has_synced || phase == Phase::Unknown => {
                self.serve_as_learner(point);
            }
            _ if self.stretches.is_empty() => self.enter(Phase::Unknown, point),
            _ => {}
        }
        if let (Event::Received(zxid) | Event::Rolled(zxid), Phase::Serving(_)) = (event, self.phase()) {
            self.learn_epoch(zxid.epoch());
        }
    }

    fn hear(&mut self, heard: Notification, point: Point) {
        if self.stretches.is_empty() {
            self.enter(Phase::Unknown, point);
        }
        // In one epoch, a leader's own word outweighs any vote. Its followers' may be out of date.
        let weight = |own: Notification| {
            let is_leaders = !own.looking && own.from == own.vote.leader;
            (own.vote.epoch, is_leaders, own.looking, own.round, own.vote)
        };
        let is_withdrawn = |favourite: Notification| heard.from == favourite.from && !favourite.looking;
        if self
            .favourite
            .is_none_or(|favourite| weight(heard) >= weight(favourite) || is_withdrawn(favourite))
        {
            self.favourite = Some(heard);
        }
    }

    fn pass_sign(&mut self, point: Point, sign: Sign) {
        let phase = self.phase();
        let age = self.stretches.last().and_then(|stretch| Some(point.when? - stretch.from.when?));
        let is_new_standalone =
            phase == Phase::Serving(State::Standalone) && age.is_none_or(|age| age < SECOND_READING);
        match sign {
            Sign::Launched if is_new_standalone => {}
            Sign::Launched => self.enter(Phase::Starting, point),
            Sign::Exited | Sign::Crashed | Sign::BadConfig | Sign::CannotLoad => {
                if let Some(stretch) = self.stretches.last_mut().filter(|_| is_new_standalone) {
                    stretch.phase = Phase::Joining(State::Standalone);
                }
                self.enter(Phase::Down, point);
            }
            Sign::LostLeader | Sign::LostQuorum | Sign::RolledOver if phase != Phase::Down => {
                if phase == Phase::Unknown {
                    self.enter(Phase::Unknown, point);
                }
                self.enter(Phase::Looking, point);
            }
            Sign::ElectionDrags if phase != Phase::Down => self.enter(Phase::Looking, point),
            Sign::AwaitsCall(_) | Sign::NotServing if phase == Phase::Unknown => {
                self.enter(Phase::Looking, point)
            }
            Sign::CannotReachLeader if phase == Phase::Unknown => {
                self.enter(Phase::Joining(State::Following), point)
            }
            _ if self.stretches.is_empty() => self.enter(Phase::Unknown, point),
            _ => {}
        }
    }
}
