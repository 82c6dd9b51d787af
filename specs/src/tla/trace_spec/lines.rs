//! From the entries that a spec has kept, sorted or unwrapped, back to the lines of its file.

use std::collections::VecDeque;
use std::sync::Arc;

use hashbrown::HashMap;
use tlatrace_traces::{Name, Value};

use crate::tla::world::DataFile;

/// The file that has most of `entries`, and the line of each in it.
pub fn of(entries: &[Value], files: &[Arc<DataFile>]) -> (Option<Name>, Vec<Option<u64>>) {
    let in_each = files.iter().rev().map(|file| (file, in_file(entries, file)));
    let merit = |(file, lines): &(&Arc<DataFile>, Vec<Option<u64>>)| {
        (lines.iter().flatten().count(), entries.is_empty() && file.data.lines.is_empty())
    };
    match in_each.max_by_key(merit) {
        Some((file, lines)) => (Some(file.name), lines),
        None => (None, vec![None; entries.len()]),
    }
}

fn in_file(entries: &[Value], file: &DataFile) -> Vec<Option<u64>> {
    let read: &[Value] = if let Value::Seq(read) = &file.data.value { read } else { &[] };
    let places = in_order(entries, read).unwrap_or_else(|| {
        let places = in_any_order(entries, read);
        // Entries that the spec has rebuilt can be told only by their number.
        let is_one_each = places.contains(&None) && entries.len() == read.len();
        if is_one_each { (0..read.len()).map(Some).collect() } else { places }
    });
    places.into_iter().map(|place| file.data.lines.get(place?).copied()).collect()
}

/// A line's value, and its fields that are collections.
fn forms(line: &Value) -> impl Iterator<Item = &Value> {
    let fields = line.pairs().into_iter().flatten().map(|(_, field)| field);
    [line].into_iter().chain(fields.filter(|field| field.pairs().is_some()))
}

/// The places of entries that were filtered, and not reordered.
fn in_order(entries: &[Value], read: &[Value]) -> Option<Vec<Option<usize>>> {
    // Of equal lines, a spec that drops a header keeps the later ones.
    if read.ends_with(entries) {
        return Some((read.len() - entries.len()..read.len()).map(Some).collect());
    }
    let mut rest = read.iter().enumerate();
    let place = |entry| rest.find(|(_, line)| forms(line).any(|form| form == entry)).map(|(at, _)| Some(at));
    entries.iter().map(place).collect()
}

fn in_any_order(entries: &[Value], read: &[Value]) -> Vec<Option<usize>> {
    let mut places: HashMap<&Value, VecDeque<usize>> = HashMap::new();
    for (place, line) in read.iter().enumerate() {
        forms(line).for_each(|form| places.entry(form).or_default().push_back(place));
    }
    entries.iter().map(|entry| places.get_mut(entry)?.pop_front()).collect()
}
