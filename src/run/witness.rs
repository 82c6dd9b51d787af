//! Writing a behaviour that was found as a trace which `check` accepts.

use std::fs::{File, OpenOptions};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::{Context, Result, ensure};
use tlatrace_checker::{Behaviour, Report, Step};
use tlatrace_specs::Spec;
use tlatrace_traces::{Claim, Ending, Format, Header, Name, Output, TraceWriter};

/// The file that `--witness` names. It is created when there is something to put in it.
pub struct Witness {
    path: PathBuf,
    started: AtomicBool,
}

impl Witness {
    /// Refuses a path that is one of the `inputs`.
    pub fn new<'a>(path: &Path, inputs: impl Iterator<Item = &'a Path>) -> Result<Witness> {
        let witness = Witness { path: path.to_owned(), started: AtomicBool::new(false) };
        witness.spare(inputs).map(|()| witness)
    }

    /// Fails if the witness would overwrite one of the `inputs`.
    pub fn spare<'a>(&self, mut inputs: impl Iterator<Item = &'a Path>) -> Result<()> {
        let is_input = inputs.any(|input| same_file::is_same_file(&self.path, input).unwrap_or(false));
        ensure!(!is_input, "{}: the witness would overwrite an input", self.path.display());
        Ok(())
    }

    /// Adds a behaviour: as ITF to a `.json` or `.itf` file, else in TLC's form.
    pub fn write<S: Spec>(&self, spec: &S, behaviour: &Behaviour<S::State>, report: &Report) -> Result<()> {
        let is_itf = self.path.extension().is_some_and(|extension| extension == "json" || extension == "itf");
        let broken = report.finding.as_ref().and_then(|finding| finding.invariant);
        let write = || {
            let file = if self.started.swap(true, Relaxed) {
                OpenOptions::new().append(true).open(&self.path)
            } else {
                File::create(&self.path)
            };
            let output = if is_itf { Output::Itf } else { Output::Tlc };
            write_whole(BufWriter::new(file?), output, spec, claim_of(spec, broken), behaviour)
        };
        write().with_context(|| format!("{}: cannot be written", self.path.display()))
    }
}

/// Writes the steps of a behaviour that breaks the invariant or the property `broken`, if any.
pub fn write_behaviour<S: Spec>(
    out: impl Write,
    output: Output,
    spec: &S,
    broken: Option<Name>,
    steps: impl Iterator<Item = Result<Step<S::State>>>,
) -> Result<()> {
    write_steps(out, output, spec, claim_of(spec, broken), steps, &Ending::Finite)
}

/// Writes a behaviour with its loop, if it has one.
pub fn write_whole<S: Spec>(
    out: impl Write,
    output: Output,
    spec: &S,
    claim: Option<Claim>,
    behaviour: &Behaviour<S::State>,
) -> Result<()> {
    let (steps, ending) = match (behaviour.loops_to, behaviour.steps.split_last()) {
        (Some(place), Some((back, steps))) if place < steps.len() => {
            (steps, Ending::Lasso { back_to: place + 1, step: Box::new(back.observation(spec)) })
        }
        (Some(_), _) => (&behaviour.steps[..], Ending::Stuttering),
        (None, _) => (&behaviour.steps[..], Ending::Finite),
    };
    write_steps(out, output, spec, claim, steps.iter().cloned().map(Ok), &ending)
}

fn claim_of<S: Spec>(spec: &S, broken: Option<Name>) -> Option<Claim> {
    broken.map(|name| match spec.properties().contains(&name) {
        true => Claim::Property(Some(name)),
        false => Claim::Invariant(name),
    })
}

fn write_steps<S: Spec>(
    mut out: impl Write,
    output: Output,
    spec: &S,
    claim: Option<Claim>,
    steps: impl Iterator<Item = Result<Step<S::State>>>,
    ending: &Ending,
) -> Result<()> {
    let mut header = Header::new(Format::TlcText);
    (header.order, header.claim) = (spec.name_order(), claim);
    let mut writer = TraceWriter::new(&mut out, output, &header);
    for step in steps {
        writer.write(&step?.observation(spec))?;
    }
    writer.finish(ending)?;
    Ok(out.flush()?)
}
