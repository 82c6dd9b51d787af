//! Checking traces and event logs: finding the model of each, and replaying it.

use anyhow::{Context, Result};
use tlatrace_checker::{Options, Replayed};
use tlatrace_parser::input::Source;
use tlatrace_specs::Spec;
use tlatrace_traces::{Format, Header};

use super::profile;
use super::runner::Runner;
use super::stream::Stream;
use crate::model::recognise::Survey;
use crate::model::with_spec;
use crate::report::outcome::Outcome;

pub fn check(runner: &Runner<'_>, name: &str, sources: &[Source], outcomes: &mut Vec<Outcome>) -> Result<()> {
    let open = || runner.reader(sources);
    let mut reader = open()?;
    while let Some(header) = reader.next_trace()? {
        let mut stream = Stream::new(&mut reader, &header, runner, Survey::default());
        let guess = stream.preview()?;
        let mut outcome = check_trace(runner, name, &header, &mut stream, &guess);
        // A server that a log names late changes every quorum, so the run is checked again.
        let survey = stream.survey.take().filter(|survey| !survey.agrees_with(&guess));
        if let Some(survey) = survey {
            reader = open()?;
            reader.next_trace()?;
            outcome = check_trace(
                runner,
                name,
                &header,
                &mut Stream::new(&mut reader, &header, runner, survey.clone()),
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
    runner: &Runner<'_>,
    name: &str,
    header: &Header,
    stream: &mut Stream<'_>,
    survey: &Survey,
) -> Result<Outcome> {
    let found = survey.model(runner.given, header).with_context(|| name.to_owned());
    // The rest of a log may still tell what its start did not.
    let (model, assumed) = found.or_else(|error| stream.drain().map_err(Into::into).and(Err(error)))?;
    let options = runner.options(&model)?;
    let mut outcome = profile::noted(runner, &model, || {
        with_spec!(&model, |spec| replay(runner, spec, name, header, stream, &options))
    })?;
    outcome.report.notes.extend(assumed);
    Ok(outcome)
}

fn replay<S: Spec>(
    runner: &Runner<'_>,
    spec: &S,
    name: &str,
    header: &Header,
    stream: &mut Stream<'_>,
    options: &Options,
) -> Result<Outcome> {
    let replayed = stream.read_ahead(|observations| Replayed::new(spec, header, observations, options))??;
    let checked = replayed.ending_in(stream.ending())?;
    let mut outcome = runner.outcome(name, spec, checked.report, &checked.behaviour)?;
    outcome.unit = if header.format == Format::EventLog { "event" } else { "state" };
    outcome.length = stream.length;
    outcome.report.explained = outcome.report.explained.min(stream.length);
    Ok(outcome)
}
