//! Running a manifest's sets, on all cores and in a fixed order.

mod manifest;
mod shard;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use anyhow::Result;
use rayon::prelude::*;
use tlatrace_parser::ReadError;

use crate::inputs::{Inputs, Job};
use crate::report::coverage::Coverage;
use crate::report::outcome::Outcome;
use crate::report::summary::{Case, Expected, Summary};
use crate::run::settings::names;
use crate::run::{self, Runner};
use crate::terminal::{Measure, with_progress};
pub use manifest::Manifest;
use manifest::Set;
pub use shard::Shard;

/// A set's share of this shard's work.
struct Share<'a> {
    set: &'a Set,
    /// One for each path that its globs match, or the error that stops it.
    inputs: Result<Vec<Inputs>>,
}

pub fn run(manifest: &Manifest, shard: Shard, draws: bool, verbose: bool) -> Summary {
    let mut pieces = 0..;
    let mut owns_next = || pieces.next().is_some_and(|place| shard.owns(place));
    let shares = manifest.sets.iter().map(|set| Share { set, inputs: find(set, &mut owns_next) });
    let shares: Vec<Share<'_>> =
        shares.filter(|share| !share.inputs.as_ref().is_ok_and(Vec::is_empty)).collect();
    let all_inputs = || shares.iter().flat_map(|share| &share.inputs).flatten();

    let (size, progress) =
        (all_inputs().flat_map(|inputs| &inputs.jobs).map(Job::size).sum(), Arc::default());
    let outcomes: Vec<_> = with_progress(Measure::Bytes(size), &progress, || {
        shares.par_iter().map(|share| share.check(draws, verbose, &progress)).collect()
    });

    let sets = shares.iter().map(|share| share.set);
    let coverage = sets
        .clone()
        .zip(&outcomes)
        .map(|(set, outcomes)| Coverage::of(&set.name, set.at, &names(&set.cover), outcomes))
        .collect();
    let cases = sets.zip(outcomes).flat_map(|(set, outcomes)| {
        outcomes.into_iter().map(|outcome| Case {
            outcome,
            expected: Some(Expected { set: set.name.clone(), verdict: set.expect }),
        })
    });
    Summary {
        cases: cases.collect(),
        skipped: all_inputs().map(|inputs| inputs.skipped).sum(),
        sets: Some(coverage),
        verbose,
    }
}

/// The set's inputs that fall to this shard. Coverage can be judged only where all of a set is,
/// so a set that requires some is one piece.
fn find(set: &Set, owns_next: &mut impl FnMut() -> bool) -> Result<Vec<Inputs>> {
    let settings = &set.settings;
    if let (Some(spec), []) = (&settings.spec, &set.patterns[..]) {
        return Ok(owns_next().then(|| Inputs::of_trace_spec(spec)).into_iter().collect());
    }
    let mut paths = BTreeSet::<PathBuf>::new();
    for pattern in &set.patterns {
        let fault = |reason: &dyn std::fmt::Display| ReadError::at(set.at, format!("`{pattern}` {reason}"));
        let matches = glob::glob(pattern).map_err(|error| fault(&format!("is no glob: {}", error.msg)))?;
        let matches: Vec<_> = matches.collect::<Result<_, _>>().map_err(|error| fault(&error))?;
        if matches.is_empty() {
            return Err(fault(&"matches nothing").into());
        }
        paths.extend(matches);
    }
    let whole = (!set.cover.is_empty()).then(&mut *owns_next);
    // With a map, the files that a set names in one folder are one run.
    let mut runs = BTreeMap::<PathBuf, Vec<PathBuf>>::new();
    for path in paths {
        let folder = path.parent().filter(|_| settings.map.is_some() && !settings.separate && path.is_file());
        runs.entry(folder.unwrap_or(&path).to_owned()).or_default().push(path);
    }
    let own = runs.into_values().filter(|_| whole.unwrap_or_else(&mut *owns_next));
    own.map(|paths| Inputs::find(&paths, settings.reading(), settings.separate)).collect()
}

impl Share<'_> {
    fn check(&self, draws: bool, verbose: bool, progress: &Arc<AtomicU64>) -> Vec<Outcome> {
        let settings = &self.set.settings;
        let failed = |error: &anyhow::Error| vec![Outcome::of_error(self.set.name.clone(), error)];
        match (&self.inputs, settings.given(!self.set.patterns.is_empty())) {
            (Err(error), _) => failed(error),
            (_, Err(error)) => failed(&error.into()),
            (Ok(inputs), Ok(given)) => {
                let runner = Runner { settings, given: &given, draws, verbose, witness: None, progress };
                inputs
                    .par_iter()
                    .flat_map(|inputs| &inputs.jobs)
                    .flat_map_iter(|job| run::check(&runner, job))
                    .collect()
            }
        }
    }
}
