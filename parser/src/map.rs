//! Maps: rules that turn the lines which a program already writes into the actions of a spec.
//!
//! `written` checks a map's text and gives the `rule`s. `scan` takes a file a block at a time, and
//! looks only at the lines that have a rule's `needles`. Such a `line` is peeled of what collectors
//! put around it, and the first rule that fits makes the event.

mod line;
mod needles;
mod rotation;
mod rule;
mod scan;
mod shapes;
mod time;
mod written;

use tlatrace_traces::mapped::Run;

use crate::ReadError;
use crate::input::Source;
use scan::Scan;
pub use scan::{Taken, Tally};
use written::Rules;
pub use written::Vocabulary;

/// A map whose names are those of a spec.
#[derive(Debug)]
pub struct Map(Rules);

impl Map {
    /// Reads a map. A name that the `vocabulary` lacks is an error at its line.
    pub fn read(source: &Source, vocabulary: &Vocabulary<'_>) -> Result<Map, ReadError> {
        written::read(source, vocabulary).map(Map)
    }

    /// The events in the logs of one run. With `wants_shapes`, it looks at the skipped lines too.
    pub fn apply(&self, logs: &[Source], wants_shapes: bool) -> Result<(Run, Tally), ReadError> {
        let mut scan = Scan::new(&self.0, wants_shapes);
        rotation::series(logs)?.iter().try_for_each(|series| scan.read(series))?;
        Ok(scan.finish())
    }
}
