//! The lines of one container or host, kept so that memory follows what happened and not how often.
//!
//! Lines that repeat are dropped, the lines of consecutive transactions are joined, and so are the
//! rounds of a server that tries the same thing again and again.

use std::collections::{BTreeMap, BTreeSet};

use tlatrace_traces::Position;
use tlatrace_traces::zookeeper::{
    Content, Entry, Event, Notification, Reason, Sid, Sign, Span, Step, Symptom, Thrown, Transactions, Zxid,
};

use super::header::Claim;
use crate::zookeeper::disk;

/// How far back an entry is looked for that a new line repeats or continues.
const LOOK_BACK: usize = 32;
/// How many fruitless attempts in a row are kept, and how many copies of a peer's retry.
const RETRIES: usize = 8;
/// How many different events or symptoms of fruitless attempts are told apart.
const VARIETY: usize = 128;

/// The lines of a file that have the same container or host in front. They may still be several servers'.
#[derive(Clone, Debug, Default)]
pub(in crate::zookeeper) struct Stream {
    pub origin: String,
    /// Each entry with the id that its line gives.
    pub entries: Vec<(Option<Sid>, Entry)>,
    pub symptoms: Vec<(Option<Sid>, Symptom)>,
    pub transactions: BTreeMap<Option<Sid>, Vec<Transactions>>,
    /// The ids that lines give as a member's `myid`.
    members: BTreeSet<Sid>,
    is_standalone: bool,
    /// The server that last logged as leader, since the threads that serve its learners carry no id.
    leader: Option<Sid>,
    /// The first symptom that a new one may be a repetition of.
    recent_symptoms: usize,
    attempts: Attempts,
}

/// The attempts to find a leader since the last that succeeded. Each runs from a start or an election.
#[derive(Clone, Debug, Default)]
struct Attempts {
    count: usize,
    /// The first entry of the present one.
    start: usize,
    events: Vec<(Option<Sid>, Event)>,
}

impl Stream {
    pub(super) fn id(&mut self, claim: Option<Claim>) -> Option<Sid> {
        let (Claim::Sure(id) | Claim::Hinted(id)) = claim?;
        if matches!(claim, Some(Claim::Sure(_))) && !self.is_standalone {
            self.members.insert(id);
        }
        Some(id)
    }

    /// The id for a line: its own, or for a leader's transaction, that of the leader.
    pub(super) fn attribute(&mut self, claim: Option<Claim>, event: &Event) -> Option<Sid> {
        self.is_standalone &= !matches!(event, Event::Looking | Event::Stood(_));
        let myid = self.id(claim);
        match event {
            Event::Leading | Event::Established { .. } | Event::Broadcast(Step::Propose, _)
                if myid.is_some() =>
            {
                self.leader = myid;
            }
            Event::Standalone => {
                self.is_standalone = true;
                self.members.retain(|&id| Some(id) != myid);
            }
            Event::Broadcast(..) => return myid.or(self.leader),
            _ => {}
        }
        myid
    }

    pub(super) fn remember(&mut self, myid: Option<Sid>, at: Position, span: Span, content: Content) {
        let runs = self.transactions.entry(myid).or_default();
        // A leader prints a transaction twice, and one copy is enough unless they differ.
        let earlier = runs
            .last()
            .and_then(|run| run.contents.get(usize::try_from(span.first.0.checked_sub(run.first.0)?).ok()?));
        if earlier.is_none_or(|earlier| Content { line: content.line, ..*earlier } != content) {
            disk::append(runs, at.file, span.first, content);
        }
    }

    /// Whether a recent entry of the same server already says this, or has been extended to. A run of
    /// transactions moves to the line `at`, since its last zxid is the one that reports cite.
    pub(super) fn absorbs(&mut self, myid: Option<Sid>, event: &Event, at: Position) -> bool {
        let is_chatter = |event: &Event| {
            use Event::*;
            matches!(event, Notified(_) | Voter(_) | Observer(_) | Unsupported(_) | Broadcast(..))
                || matches!(event, Unreached(_) | Unlisted(_) | DigestMismatch(_) | ClientAhead { .. })
        };
        let recent = self.entries.iter_mut().rev().take(LOOK_BACK).filter(|(id, _)| *id == myid);
        for earlier in recent.map(|(_, entry)| entry).take_while(|entry| is_chatter(&entry.event)) {
            match (&mut earlier.event, event) {
                (Event::Broadcast(earlier_step, span), Event::Broadcast(step, next))
                    if earlier_step == step =>
                {
                    if span.last.next() == next.first {
                        (span.last, earlier.at, earlier.text) = (next.last, at, Box::default());
                        return true;
                    }
                    // Only acknowledgements come as several interleaved sequences.
                    if *step != Step::Acknowledge {
                        return false;
                    }
                }
                // The warning that comes first names no transaction, and the error after it does.
                (Event::DigestMismatch(known), Event::DigestMismatch(new))
                    if known.is_some() || new.is_none() =>
                {
                    return true;
                }
                (Event::ClientAhead { seen: most, last: old }, Event::ClientAhead { seen, last })
                    if *most >= *seen && old.epoch() == last.epoch() =>
                {
                    return true;
                }
                (earlier, event) if earlier == event => return true,
                _ => {}
            }
        }
        self.is_worn(myid, event)
    }

    /// Whether this is what a peer's retry or a client causes, and the present attempt has it often enough.
    fn is_worn(&self, myid: Option<Sid>, event: &Event) -> bool {
        let recent = &self.entries[self.attempts.start..];
        if recent.len() < LOOK_BACK || matches!(event, Event::Broadcast(..) | Event::SnapshotTaken) {
            return false;
        }
        let event = timeless(event);
        let copies = recent.iter().rev().take(VARIETY).filter(|(id, _)| *id == myid);
        copies.filter(|(_, entry)| timeless(&entry.event) == event).count() >= RETRIES
            && !begins_attempt(&event)
    }

    pub(super) fn add_entry(&mut self, myid: Option<Sid>, entry: Entry) {
        let is_success = matches!(
            entry.event,
            Event::NewLeader | Event::UpToDate | Event::Established { .. } | Event::Serving
        );
        if is_success {
            self.attempts.count = 0;
            self.attempts.events.clear();
        } else if begins_attempt(&entry.event) {
            self.end_attempt();
        }
        let is_step = begins_attempt(&entry.event) || matches!(entry.event, Event::CatchingUp(_));
        if is_success || is_step && self.attempts.count <= RETRIES {
            self.recent_symptoms = self.symptoms.len();
        }
        self.entries.push((myid, entry));
    }

    /// Drops the attempt that ends here if it is one of many, and has nothing that they had not.
    fn end_attempt(&mut self) {
        let Attempts { count, start, events } = &mut self.attempts;
        *count += 1;
        let mut is_new = *count <= RETRIES;
        for (id, entry) in self.entries[*start..].iter().filter(|_| *count >= RETRIES) {
            let event = (*id, timeless(&entry.event));
            if !events.contains(&event) {
                is_new = true;
                events.truncate(VARIETY);
                events.push(event);
            }
        }
        if !is_new {
            self.entries.truncate(*start);
        }
        *start = self.entries.len();
    }

    pub(super) fn add_symptom(&mut self, myid: Option<Sid>, symptom: Symptom) {
        if symptom.sign == Sign::Other && !speaks_alone(&symptom) {
            return;
        }
        let recent = &mut self.symptoms[self.recent_symptoms..];
        let is_crowded = recent.len() >= VARIETY;
        let is_same = |(id, earlier): &&mut (Option<Sid>, Symptom)| {
            let is_alike = std::mem::discriminant(&earlier.sign) == std::mem::discriminant(&symptom.sign);
            let is_equal = || earlier.sign == symptom.sign && earlier.subject == symptom.subject;
            // The clock goes back where one server's log follows another's.
            let is_later = id.is_some() || earlier.first.time <= symptom.first.time;
            is_alike
                && *id == myid
                && earlier.reason() == symptom.reason()
                && (is_crowded || is_equal() && is_later)
        };
        match recent.iter_mut().rev().take(2 * VARIETY).find(is_same) {
            Some((_, earlier)) => {
                (earlier.last, earlier.times) = (symptom.last, earlier.times + 1);
                earlier.amount = earlier.amount.max(symptom.amount);
            }
            None => self.symptoms.push((myid, symptom)),
        }
    }

    /// Forgets the older entries, with the transactions and symptoms before them, and says how many are left.
    pub(super) fn keep_last(&mut self, most: usize) -> usize {
        // One entry may stand for any number of transactions.
        for runs in self.transactions.values_mut() {
            runs.drain(..runs.len().saturating_sub(most.max(1)));
            for run in runs {
                let old = run.contents.drain(..run.contents.len().saturating_sub(most.max(1))).count();
                run.first = Zxid(run.first.0 + old as u64);
            }
        }
        let dropped = self.entries.len().saturating_sub(most.max(1));
        let stated = self.entries.drain(..dropped).filter_map(|(id, _)| id).next_back();
        let Some((id, first)) = self.entries.first_mut().filter(|_| dropped > 0) else {
            return self.entries.len();
        };
        *id = id.or(stated.filter(|_| self.members.len() == 1));
        let line = first.at.line;
        self.symptoms
            .retain(|(_, symptom)| symptom.last.at.line >= line || matches!(symptom.sign, Sign::Runs(_)));
        for runs in self.transactions.values_mut() {
            runs.retain(|run| run.contents.last().is_some_and(|last| u64::from(last.line) >= line));
        }
        self.attempts.start = self.attempts.start.saturating_sub(dropped);
        self.recent_symptoms = self.recent_symptoms.min(self.symptoms.len());
        self.entries.len()
    }

    /// Forgets the ids that are no member's: a standalone server's, and numbers that only look like one.
    pub(super) fn settle_ids(&mut self) {
        let is_doubtful =
            |id: Sid| if self.members.is_empty() { id == 0 } else { !self.members.contains(&id) };
        let ids = self.entries.iter_mut().map(|(id, _)| id).chain(self.symptoms.iter_mut().map(|(id, _)| id));
        ids.for_each(|id| *id = id.filter(|&id| !is_doubtful(id)));
        for (id, runs) in std::mem::take(&mut self.transactions) {
            self.transactions.entry(id.filter(|&id| !is_doubtful(id))).or_default().extend(runs);
        }
    }

    /// Whether it has anything but lines that any program might write.
    pub fn is_telling(&self) -> bool {
        !self.entries.is_empty() || self.symptoms.iter().any(|(_, symptom)| is_zookeepers(symptom))
    }
}

/// Whether only a ZooKeeper server logs this.
pub(super) fn is_zookeepers(symptom: &Symptom) -> bool {
    use Reason::*;
    let is_common = matches!(
        symptom.sign,
        Sign::Alive | Sign::Launched | Sign::Exited | Sign::Paused | Sign::CannotBind | Sign::Other
    );
    let is_own = |reason| {
        matches!(
            reason,
            NotListed | NoMyId | NoSnapshot | CurrentEpochBehind | AcceptedEpochAbove(_) | NullInAck
        )
    };
    let is_about_its_data = |thrown: &Thrown| thrown.reason == Denied && thrown.text.contains("version-2");
    !is_common
        || symptom.thrown.as_ref().is_some_and(|thrown| is_own(thrown.reason) || is_about_its_data(thrown))
}

/// Whether its exception matters without a sign. A broken connection may be a client's.
fn speaks_alone(symptom: &Symptom) -> bool {
    use Reason::*;
    let Some(thrown) = &symptom.thrown else { return false };
    match thrown.reason {
        Refused | TimedOut | Closed | NoRoute | Other => false,
        // These two are the client port's.
        Tls => symptom.text.starts_with("Exception caught") || thrown.text.contains("Len error"),
        _ => true,
    }
}

fn begins_attempt(event: &Event) -> bool {
    matches!(event, Event::Started | Event::Standalone | Event::Looking)
}

/// The event without the numbers that change from one retry to the next.
fn timeless(event: &Event) -> Event {
    match event {
        Event::Notified(heard) => Event::Notified(Notification { round: 0, ..*heard }),
        Event::ClientAhead { seen, last } => {
            Event::ClientAhead { seen: Zxid::new(seen.epoch(), 0), last: Zxid::new(last.epoch(), 0) }
        }
        other => other.clone(),
    }
}
