//! What `check --follow` says of an ensemble as it happens: each epoch, cause and change of service, once.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::time::{Duration, Instant};

use tlatrace_checker::zookeeper::diagnosis::{Cause, CauseKind, Service, duration, name_servers};
use tlatrace_traces::zookeeper::{Epoch, Sid, Time};

use super::ensemble::{self, Story};
use super::outcome::Status;
use super::text::write_cause;
use crate::terminal::{paint, plain};

/// Servers miss each other for a moment whenever they start, so that is news only if it lasts this long.
const LASTING: Duration = Duration::from_secs(3);

pub struct News {
    out: Box<dyn Write>,
    /// The last epoch that was told, and the last whose end was.
    epoch: Option<(Epoch, Option<Time>)>,
    ended: Option<(Epoch, Option<Time>)>,
    /// Each ongoing cause, with when it was first seen if it has yet to be told.
    ongoing: BTreeMap<(CauseKind, Vec<Sid>), Option<Instant>>,
    /// For each kind, the time of the last cause that was told.
    past: BTreeMap<CauseKind, Option<Time>>,
    is_down: bool,
}

impl News {
    pub fn new(out: Box<dyn Write>) -> News {
        let (ongoing, past) = Default::default();
        News { out, epoch: None, ended: None, ongoing, past, is_down: false }
    }

    /// Prints what is new in the story.
    pub fn tell(&mut self, story: &Story) -> io::Result<()> {
        self.tell_epochs(story)?;
        let causes = &story.diagnosis.causes;
        let key = |cause: &Cause| (cause.kind, cause.servers.clone());
        let present: BTreeSet<_> = causes.iter().filter(|cause| cause.is_ongoing).map(key).collect();
        let over: Vec<_> = self.ongoing.extract_if(.., |key, _| !present.contains(key)).collect();
        for ((kind, servers), _) in over.into_iter().filter(|(_, untold)| untold.is_none()) {
            // A cause that is simply gone may only have left the window.
            if let Some(cause) = causes.iter().find(|cause| (cause.kind, &cause.servers) == (kind, &servers))
            {
                writeln!(
                    self.out,
                    "{}: {kind} of {}",
                    paint(Status::Success.style(), "over"),
                    name_servers(servers)
                )?;
                self.is_latest(cause);
            }
        }
        for cause in causes {
            if if cause.is_ongoing { self.has_lasted(cause) } else { self.is_latest(cause) } {
                write_cause(&mut self.out, cause, "", ensemble::calls_for_action(cause))?;
            }
        }
        let is_down = match story.diagnosis.service {
            Service::Down { .. } => self.is_down || self.ongoing.values().any(Option::is_none),
            Service::Serving { .. } => false,
            _ => self.is_down,
        };
        if std::mem::replace(&mut self.is_down, is_down) != is_down {
            let (health, label, text) = story.service();
            writeln!(self.out, "{}: {}", paint(Status::from(health).style(), label), plain(&text))?;
        }
        self.out.flush()
    }

    fn tell_epochs(&mut self, story: &Story) -> io::Result<()> {
        let epochs = story.epochs.iter().zip(&story.diagnosis.endings).filter(|(own, _)| own.is_established);
        for (own, ending) in epochs {
            let mark = Some((own.epoch, own.time));
            // An ensemble that was wiped counts from 1 again.
            let is_after = |told: Option<(Epoch, Option<Time>)>| {
                told.is_none_or(|(epoch, time)| {
                    own.epoch > epoch || own.epoch < epoch && own.time > time && time.is_some()
                })
            };
            let (number, place) = (own.epoch, own.at.to_string());
            if is_after(self.epoch) {
                let when = own.time.map(|time| format!(" since {time}")).unwrap_or_default();
                writeln!(self.out, "epoch {number}: led by server {}{when} ({})", own.leader, plain(&place))?;
                self.epoch = mark;
            }
            if let Some(ending) = ending.filter(|ending| ending.is_followed && is_after(self.ended)) {
                let gap = ending
                    .leaderless
                    .map(|millis| format!(", and there was no leader for {}", duration(millis)));
                let (why, place) = (ending.why, ending.at.to_string());
                writeln!(
                    self.out,
                    "epoch {number} ended: {why}{} ({})",
                    gap.unwrap_or_default(),
                    plain(&place)
                )?;
                self.ended = mark;
            }
        }
        Ok(())
    }

    /// Whether an ongoing cause is to be told now, which it is once.
    fn has_lasted(&mut self, cause: &Cause) -> bool {
        let is_passing = matches!(cause.kind, CauseKind::NoQuorum | CauseKind::UnreachablePeer);
        let untold =
            self.ongoing.entry((cause.kind, cause.servers.clone())).or_insert_with(|| Some(Instant::now()));
        untold.take_if(|since| !is_passing || since.elapsed() > LASTING).is_some()
    }

    /// Whether a cause that is over is later than the last of its kind, which it then becomes.
    fn is_latest(&mut self, cause: &Cause) -> bool {
        let is_latest = self.past.get(&cause.kind).is_none_or(|last| cause.time > *last);
        if is_latest {
            self.past.insert(cause.kind, cause.time);
        }
        is_latest
    }
}
