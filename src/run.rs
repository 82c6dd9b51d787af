//! Checking one job: reading its traces, finding their model, and replaying each.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use anyhow::{Context, Result};
use tlatrace_checker::{Options, Verdict};
use tlatrace_parser::TraceReader;
use tlatrace_parser::input::Source;
use tlatrace_specs::Spec;
use tlatrace_traces::{Format, Header};

use crate::inputs::Job;
use crate::model::{Given, with_spec};
use crate::outcome::Outcome;
use crate::recognise::Survey;
use crate::settings::Settings;
use crate::stream::Stream;
use crate::timeline::{self, Timeline};
use crate::witness::Witness;
use crate::zookeeper;

/// What all jobs of a command or of a gate's set have in common.
pub struct Runner<'a> {
    pub settings: &'a Settings,
    pub given: &'a Given,
    /// Whether the report draws each run's steps.
    pub draws: bool,
    pub witness: Option<&'a Witness>,
    /// Counts the bytes read.
    pub progress: &'a Arc<AtomicU64>,
}

impl Runner<'_> {
    /// One outcome for each run in the job, and one for an error that ends it.
    pub fn run(&self, job: &Job) -> Vec<Outcome> {
        let name = job.name();
        let sources: Vec<Source> =
            job.sources().iter().map(|source| source.clone().with_progress(self.progress.clone())).collect();
        let mut outcomes = Vec::new();
        let ended = match job {
            Job::Traces(_) | Job::Processes(_) => self.check_traces(&name, &sources, &mut outcomes),
            Job::Ensemble(_) => zookeeper::check(self, &name, &sources).map(|outcome| outcomes.push(outcome)),
            Job::Unreadable(error) => Err(error.clone().into()),
        };
        outcomes.extend(ended.err().map(|error| Outcome::of_error(name, &error)));
        if outcomes.len() > 1 {
            outcomes.iter_mut().zip(1..).for_each(|(outcome, number)| outcome.trace = Some(number));
        }
        outcomes
    }

    fn check_traces(&self, name: &str, sources: &[Source], outcomes: &mut Vec<Outcome>) -> Result<()> {
        let open = || match sources {
            [only] => TraceReader::open(only),
            several => TraceReader::merged(several),
        };
        let mut reader = open()?;
        while let Some(header) = reader.next_trace()? {
            let mut stream = Stream::new(&mut reader, &header, self, Survey::default());
            let guess = stream.preview()?;
            let mut outcome = self.check_trace(name, &header, &mut stream, &guess);
            // A server that a log names late changes every quorum, so the run is checked again.
            let survey = stream.survey.take().filter(|survey| !survey.agrees_with(&guess));
            if let Some(survey) = survey {
                reader = open()?;
                reader.next_trace()?;
                outcome = self.check_trace(
                    name,
                    &header,
                    &mut Stream::new(&mut reader, &header, self, survey.clone()),
                    &survey,
                );
            }
            let mut outcome = outcome?;
            if sources.len() > 1 {
                outcome.report.notes.push(format!(
                    "{} logs were merged by their clocks; --separate checks each alone",
                    sources.len()
                ));
            }
            outcomes.push(outcome);
        }
        anyhow::ensure!(!outcomes.is_empty(), "{name}: there is no trace in it");
        Ok(())
    }

    fn check_trace(
        &self,
        name: &str,
        header: &Header,
        stream: &mut Stream<'_>,
        survey: &Survey,
    ) -> Result<Outcome> {
        let found = survey.model(self.given, header).with_context(|| name.to_owned());
        // The rest of a log may still tell what its start did not.
        let (model, assumed) = found.or_else(|error| stream.drain().map_err(Into::into).and(Err(error)))?;
        let mut options = self.settings.options(&model.all_invariants())?;
        options.steps_kept = match (self.witness, self.draws) {
            (Some(_), _) => usize::MAX,
            (None, true) => timeline::MOST_STEPS,
            (None, false) => 0,
        };
        let mut outcome = with_spec!(&model, |spec| self.replay(spec, name, header, stream, &options))?;
        outcome.report.notes.extend(assumed);
        Ok(outcome)
    }

    fn replay<S: Spec>(
        &self,
        spec: &S,
        name: &str,
        header: &Header,
        stream: &mut Stream<'_>,
        options: &Options,
    ) -> Result<Outcome> {
        let checked = stream
            .read_ahead(|observations| tlatrace_checker::check(spec, header, observations, options))??;
        stream.require_operations(spec.variables())?;
        let mut outcome = Outcome::new(name.to_owned(), checked.report);
        outcome.spec = Some(spec.name().to_owned());
        outcome.spec_actions = spec.actions().to_vec();
        outcome.unit = if header.format == Format::EventLog { "event" } else { "state" };
        outcome.length = stream.length;
        outcome.report.explained = outcome.report.explained.min(stream.length);
        if self.draws {
            outcome.timeline =
                Some(Timeline::of_behaviour(spec, &checked.behaviour, outcome.report.finding.as_ref()));
        }
        match (self.witness, outcome.report.verdict) {
            (Some(witness), Verdict::Conforms | Verdict::Violates) => {
                witness.write(spec, &checked.behaviour, &outcome.report)?
            }
            (Some(_), _) => {
                outcome.report.notes.push("no witness was written, since none was found".to_owned())
            }
            (None, _) => {}
        }
        Ok(outcome)
    }
}
