//! Following event logs. The search takes each event as it comes, and keeps no more than it ever does.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use tlatrace_parser::input::{Source, Watch};

use super::lookout::{Content, Found};
use crate::inputs::Job;
use crate::model::recognise::Survey;
use crate::model::{Given, with_spec};
use crate::report::outcome::{Outcome, Status};
use crate::run::runner::Runner;
use crate::run::stream::Stream;

/// For how many pauses a failure waits to hear of a server that the log has not named yet.
const DOUBT: usize = 20;

/// Follows each run on a thread of its own. The first to end, ends the others.
pub fn check(runner: &Runner<'_>, found: Vec<Found>, watch: &Watch) -> Vec<Outcome> {
    let (mut jobs, mut processes) = (Vec::new(), BTreeMap::<_, Vec<Source>>::new());
    for Found { source, content, folder, .. } in found {
        match content {
            Content::Events { has_clock: true } if !runner.settings.separate => {
                processes.entry(folder).or_default().push(source);
            }
            Content::Events { .. } => jobs.push(Job::Traces(source)),
            Content::ServerLog | Content::MyId => {}
        }
    }
    jobs.extend(processes.into_values().map(Job::Processes));
    let follow = |job: &Job| {
        let outcome =
            follow(runner, job, watch).unwrap_or_else(|error| Outcome::of_error(job.name(), &error));
        if outcome.status() != Status::Success {
            watch.end();
        }
        outcome
    };
    std::thread::scope(|scope| {
        let threads: Vec<_> = jobs.iter().map(|job| scope.spawn(|| follow(job))).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}

fn follow(runner: &Runner<'_>, job: &Job, watch: &Watch) -> Result<Outcome> {
    let (name, is_guessed) = (job.name(), !matches!(runner.given, Given::Whole(_)));
    let mut guess = if is_guessed { survey(runner, job, Survey::default())? } else { Survey::default() };
    let mut beginning = None;
    loop {
        let mut reader = runner.reader(job.sources())?;
        let header = reader.next_trace()?.with_context(|| format!("{name}: there is no trace in it"))?;
        let mut stream = Stream::new(&mut reader, &header, runner, guess.clone());
        let first = stream.peek()?;
        ensure!(
            *beginning.get_or_insert_with(|| first.clone()) == first,
            "{name}: the log names a new server, and its start has been rotated away; list the servers with --config"
        );
        let outcome =
            guess.model(runner.given, &header).with_context(|| name.clone()).and_then(|(model, assumed)| {
                let mut options = runner.options(&model)?;
                options.is_live = true;
                let mut outcome = with_spec!(&model, |spec| {
                    let checked = tlatrace_checker::check(spec, &header, stream.by_ref(), &options)?;
                    runner.outcome(&name, spec, checked.report, &checked.behaviour)?
                });
                outcome.length = stream.length;
                outcome.report.notes.extend(assumed);
                Ok(outcome)
            });
        // A server that the log names late changes every quorum, so the run is checked again.
        let Some(mentioned) = stream.survey.take() else { return outcome };
        if mentioned.agrees_with(&guess) {
            (0..DOUBT).take_while(|_| !watch.has_ended()).for_each(|_| watch.pause());
        }
        let mentioned = survey(runner, job, mentioned)?;
        if mentioned.agrees_with(&guess) {
            return outcome;
        }
        guess = mentioned;
    }
}

/// Adds what the logs mention so far. Damage is left for the check to come to.
fn survey(runner: &Runner<'_>, job: &Job, mut survey: Survey) -> Result<Survey> {
    for source in job.sources() {
        let Ok(mut reader) = runner.reader(&[source.without_progress()]) else { continue };
        reader.next_trace()?;
        while let Ok(Some(observation)) = reader.next_observation() {
            survey.add(&observation);
        }
    }
    Ok(survey)
}
