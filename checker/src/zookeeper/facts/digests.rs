//! What a server's digest mismatches prove.
//!
//! A SNAP is fuzzy, and a learner does not read where its fuzzy range ends. So 3.9, which compares
//! digests in a sync, finds mismatches between the SNAP and NEWLEADER although its data is right.

use tlatrace_traces::zookeeper::{Catchup, Entry, Event};

/// A line that reports a mismatch, and may mean one.
pub struct Mismatch<'a, P> {
    /// Where the caller has it.
    pub place: P,
    pub entry: &'a Entry,
    /// False if missing lines could put it in the fuzzy range of a SNAP.
    pub is_proven: bool,
}

/// The mismatches in one server's entries, without those that are known to be in a fuzzy range.
pub fn mismatches<'a, P>(entries: impl Iterator<Item = (P, &'a Entry)>) -> Vec<Mismatch<'a, P>> {
    let (mut found, mut pending, mut before) = (Vec::new(), Vec::new(), None);
    for (place, entry) in entries {
        if matches!(entry.event, Event::DigestMismatch(_)) {
            pending.push((place, entry));
        } else if is_landmark(&entry.event) {
            settle(&mut pending, before, Some(&entry.event), &mut found);
            before = Some(&entry.event);
        }
    }
    settle(&mut pending, before, None, &mut found);
    found
}

fn is_landmark(event: &Event) -> bool {
    use Event::*;
    matches!(
        event,
        Looking | Stood(_) | Leading | Following | Observing | CatchingUp(_) | NewLeader | UpToDate
    )
}

/// Judges the mismatches between two landmarks.
fn settle<'a, P>(
    pending: &mut Vec<(P, &'a Entry)>,
    before: Option<&Event>,
    after: Option<&Event>,
    found: &mut Vec<Mismatch<'a, P>>,
) {
    use Event::*;
    let is_proven = match (before, after) {
        (Some(CatchingUp(Catchup::Snap(_))), Some(NewLeader)) => return pending.clear(),
        (Some(CatchingUp(Catchup::Snap(_)) | Stood(_) | Following | Observing), _) => false,
        // A server may load its data between these two.
        (Some(Looking), after) => matches!(after, Some(Stood(_))),
        (Some(CatchingUp(_)), _) | (Some(NewLeader), Some(UpToDate)) => true,
        (_, after) => !matches!(after, Some(NewLeader | UpToDate)),
    };
    found.extend(pending.drain(..).map(|(place, entry)| Mismatch { place, entry, is_proven }));
}
