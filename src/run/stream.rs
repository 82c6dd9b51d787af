//! Feeding one trace from its reader to the checker.

use std::sync::mpsc;

use tlatrace_parser::{ReadError, TraceReader};
use tlatrace_traces::{Ending, Format, Header, Name, Observation};

use super::runner::Runner;
use super::settings::names;
use crate::model::Given;
use crate::model::recognise::Survey;

/// How many events are read before a log's spec and servers are guessed.
const PREVIEW: usize = 4096;
/// How far the reading thread gets ahead. States can be huge, and events are tiny.
const BATCHES_AHEAD: usize = 4;
const EVENTS_A_BATCH: usize = 1024;
const STATES_A_BATCH: usize = 8;

type Item = Result<Observation, ReadError>;

/// One trace's observations as the checker is to see them: without the ignored variables, and
/// with a lasso's step back.
pub struct Stream<'a> {
    reader: &'a mut TraceReader,
    ignored: Vec<Name>,
    previewed: std::vec::IntoIter<Observation>,
    /// What the whole input has mentioned so far; kept up only while a guess depends on it.
    pub survey: Option<Survey>,
    is_event_log: bool,
    pub length: usize,
    ended: bool,
}

impl<'a> Stream<'a> {
    pub fn new(
        reader: &'a mut TraceReader,
        header: &Header,
        runner: &Runner<'_>,
        survey: Survey,
    ) -> Stream<'a> {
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
    pub fn preview(&mut self) -> Result<Survey, ReadError> {
        let wanted = if self.is_event_log { PREVIEW } else { 1 };
        self.previewed = self.by_ref().take(wanted).collect::<Result<Vec<_>, _>>()?.into_iter();
        Ok(if self.is_event_log { self.survey.clone() } else { self.survey.take() }.unwrap_or_default())
    }

    /// The first observation, which is not taken.
    pub fn peek(&mut self) -> Result<Option<Observation>, ReadError> {
        let first = self.next().transpose()?;
        self.previewed = Vec::from_iter(first.clone()).into_iter();
        Ok(first)
    }

    /// Reads to the end, so that the length is known and damage further on is not missed.
    pub fn drain(&mut self) -> Result<(), ReadError> {
        self.try_for_each(|observation| observation.map(drop))
    }

    /// How the trace goes on after its last observation, once that has been read.
    pub fn ending(&self) -> &Ending {
        self.reader.ending()
    }

    /// Runs `check` on the observations while another thread reads them, and then reads the rest.
    pub fn read_ahead<T>(
        &mut self,
        check: impl FnOnce(&mut dyn Iterator<Item = Item>) -> T,
    ) -> Result<T, ReadError> {
        let size = if self.is_event_log { EVENTS_A_BATCH } else { STATES_A_BATCH };
        let (sender, batches) = mpsc::sync_channel(BATCHES_AHEAD);
        std::thread::scope(|scope| {
            scope.spawn(move || {
                let next_batch =
                    || Some(self.by_ref().take(size).collect::<Vec<_>>()).filter(|batch| !batch.is_empty());
                std::iter::from_fn(next_batch).try_for_each(|batch| sender.send(batch).ok())
            });
            let mut observations = batches.into_iter().flatten();
            let checked = check(&mut observations);
            observations.try_for_each(|observation| observation.map(drop)).map(|()| checked)
        })
    }

    fn read(&mut self) -> Result<Option<Observation>, ReadError> {
        if std::mem::replace(&mut self.ended, true) {
            return Ok(None);
        }
        let next = self.reader.next_observation()?;
        if next.is_some() {
            (self.length, self.ended) = (self.length + 1, false);
        }
        let Some(mut observation) = next.or_else(|| self.reader.ending().step_back()) else {
            return Ok(None);
        };
        if !self.ignored.is_empty() {
            observation.ignore(&self.ignored);
        }
        if let Some(survey) = &mut self.survey {
            survey.add(&observation);
        }
        Ok(Some(observation))
    }
}

impl Iterator for Stream<'_> {
    type Item = Item;

    fn next(&mut self) -> Option<Self::Item> {
        self.previewed.next().map(Ok).or_else(|| self.read().transpose())
    }
}
