//! Checking one job: reading its traces, finding their model, and replaying each.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use anyhow::{Context, Result};
use tlatrace_checker::{Options, Verdict};
use tlatrace_parser::input::Source;
use tlatrace_parser::{ReadError, TraceReader};
use tlatrace_specs::Spec;
use tlatrace_traces::{Ending, Format, Header, Name, Observation, Seen};

use crate::inputs::Job;
use crate::model::{Given, with_spec};
use crate::outcome::Outcome;
use crate::recognise::Survey;
use crate::settings::{Settings, names};
use crate::timeline::{self, Timeline};
use crate::witness::Witness;
use crate::zookeeper;

/// How many events are read before a log's spec and servers are guessed.
const PREVIEW: usize = 4096;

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
        let checked = tlatrace_checker::check(spec, header, &mut *stream, options);
        stream.drain()?;
        let checked = checked?;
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

/// One trace's observations as the checker is to see them: without the ignored variables, and
/// with a lasso's step back.
struct Stream<'a> {
    reader: &'a mut TraceReader,
    ignored: Vec<Name>,
    previewed: std::vec::IntoIter<Observation>,
    /// What the whole input has mentioned so far; kept up only while a guess depends on it.
    survey: Option<Survey>,
    is_event_log: bool,
    length: usize,
    ended: bool,
}

impl<'a> Stream<'a> {
    fn new(reader: &'a mut TraceReader, header: &Header, runner: &Runner<'_>, survey: Survey) -> Stream<'a> {
        Stream {
            reader,
            ignored: names(&runner.settings.ignore),
            previewed: Vec::new().into_iter(),
            survey: (!matches!(runner.given, Given::Whole(_))).then_some(survey),
            is_event_log: header.format == Format::EventLog,
            length: 0,
            ended: false,
        }
    }

    /// Looks ahead, and returns what it saw. A trace's first state shows all there is to know.
    fn preview(&mut self) -> Result<Survey, ReadError> {
        let wanted = if self.is_event_log { PREVIEW } else { 1 };
        self.previewed = self.by_ref().take(wanted).collect::<Result<Vec<_>, _>>()?.into_iter();
        Ok(if self.is_event_log { self.survey.clone() } else { self.survey.take() }.unwrap_or_default())
    }

    /// Reads to the end, so that the length is known and damage further on is not missed.
    fn drain(&mut self) -> Result<(), ReadError> {
        self.try_for_each(|observation| observation.map(drop))
    }

    fn read(&mut self) -> Result<Option<Observation>, ReadError> {
        if std::mem::replace(&mut self.ended, true) {
            return Ok(None);
        }
        let mut observation = match (self.reader.next_observation()?, self.reader.ending()) {
            (Some(observation), _) => {
                (self.length, self.ended) = (self.length + 1, false);
                observation
            }
            (None, Ending::Lasso { step, .. }) => (**step).clone(),
            (None, _) => return Ok(None),
        };
        match &mut observation.seen {
            _ if self.ignored.is_empty() => {}
            Seen::State(state) => state.retain(|variable| !self.ignored.contains(&variable)),
            Seen::Updates(updates) => updates.retain(|update| !self.ignored.contains(&update.variable)),
        }
        if let Some(survey) = &mut self.survey {
            survey.add(&observation);
        }
        Ok(Some(observation))
    }
}

impl Iterator for Stream<'_> {
    type Item = Result<Observation, ReadError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.previewed.next().map(Ok).or_else(|| self.read().transpose())
    }
}
