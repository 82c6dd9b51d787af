//! What every kind of job is run with.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use anyhow::Result;
use tlatrace_checker::{Behaviour, Options, Report, Verdict};
use tlatrace_parser::input::Source;
use tlatrace_parser::{ReadError, TraceReader};
use tlatrace_specs::Spec;
use tlatrace_specs::zab::Variant;

use super::settings::{Settings, names};
use super::witness::Witness;
use crate::model::{Given, Model, with_spec};
use crate::report::outcome::Outcome;
use crate::report::timeline::{self, Timeline};

/// What all jobs of a command or of a gate's set have in common.
pub struct Runner<'a> {
    pub settings: &'a Settings,
    pub given: &'a Given,
    /// Whether the report draws each run's steps.
    pub draws: bool,
    /// Whether `--verbose` was given.
    pub verbose: bool,
    pub witness: Option<&'a Witness>,
    /// Counts the bytes read.
    pub progress: &'a Arc<AtomicU64>,
}

impl Runner<'_> {
    /// The checker's options, which keep as many steps as the witness or the report needs.
    pub fn options(&self, model: &Model) -> Result<Options> {
        let mut options = self.settings.options(&model.all_invariants())?;
        options.steps_kept = match (self.witness, self.draws) {
            (Some(_), _) => usize::MAX,
            (None, true) => timeline::MOST_STEPS,
            (None, false) => 0,
        };
        Ok(options)
    }

    /// Opens traces, or event logs that may give the spec's variables their plain values.
    pub fn reader(&self, sources: &[Source]) -> Result<TraceReader, ReadError> {
        let mut variables = match self.given {
            Given::Whole(model) => with_spec!(model, |spec| spec.variables().to_vec()),
            Given::Spec(variant) => variant.variables(),
            _ => Variant::ALL.iter().flat_map(|variant| variant.variables()).collect(),
        };
        let ignored = names(&self.settings.ignore);
        variables.retain(|variable| !ignored.contains(variable));
        TraceReader::with_variables(sources, &variables)
    }

    /// What a search came to. Its behaviour is drawn and written as the witness, if that is wanted.
    pub fn outcome<S: Spec>(
        &self,
        name: &str,
        spec: &S,
        report: Report,
        behaviour: &Behaviour<S::State>,
    ) -> Result<Outcome> {
        let mut outcome = Outcome::new(name.to_owned(), report);
        outcome.spec = Some(spec.name().to_owned());
        outcome.spec_actions = spec.actions().to_vec();
        if self.draws {
            outcome.timeline = Some(Timeline::of_behaviour(spec, behaviour, outcome.report.finding.as_ref()));
        }
        match (self.witness, outcome.report.verdict) {
            (Some(witness), Verdict::Conforms | Verdict::Violates) => {
                witness.write(spec, behaviour, &outcome.report)?
            }
            (Some(_), _) => {
                outcome.report.notes.push("no witness was written, since none was found".to_owned())
            }
            (None, _) => {}
        }
        Ok(outcome)
    }
}
