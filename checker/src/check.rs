//! Checking one run: the verdict that the search's end amounts to.

use std::fmt;

use tlatrace_specs::{Spec, SpecError};
use tlatrace_traces::{Claim, Ending, Format, Header, Name, Observation, Trace, listed, no_such};

use crate::behaviour::Behaviour;
use crate::demands::Demands;
use crate::explain;
use crate::feed::Feed;
use crate::search::{Candidate, End, Rules, Search};
use crate::temporal;
use crate::{CheckError, Finding, Options, Report, Verdict};

/// The answer for a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Checked<State> {
    /// The verdict and its reasons.
    pub report: Report,
    /// The behaviour that explains the run, or as much of the run as any does.
    pub behaviour: Behaviour<State>,
}

/// Checks a trace that is in memory.
pub fn check_trace<S: Spec>(
    spec: &S,
    trace: &Trace,
    options: &Options,
) -> Result<Checked<S::State>, CheckError> {
    let observations = trace.observations.iter().cloned().chain(trace.ending.step_back());
    Ok(Replayed::new(spec, &trace.header, observations.map(Ok), options)?.ending_in(&trace.ending)?)
}

/// Checks a run as its observations arrive. It stops reading at the first that cannot be explained.
///
/// The run is taken to end with them. For one that may loop, see [`Replayed`].
pub fn check<S: Spec, E>(
    spec: &S,
    header: &Header,
    observations: impl Iterator<Item = Result<Observation, E>>,
    options: &Options,
) -> Result<Checked<S::State>, CheckError<E>> {
    Ok(Replayed::new(spec, header, observations, options)?.ending_in(&Ending::Finite)?)
}

/// A run whose steps have been checked. Its liveness depends on how it ends, which a reader learns last.
pub struct Replayed<'a, S: Spec> {
    spec: &'a S,
    demands: Demands,
    claim: Option<Claim>,
    steps_kept: usize,
    is_forced: bool,
    so_far: Checked<S::State>,
}

impl<S: Spec> fmt::Debug for Replayed<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Replayed").field("report", &self.so_far.report).finish_non_exhaustive()
    }
}

impl<'a, S: Spec> Replayed<'a, S> {
    /// Like [`check`]. A lasso's step back is the last of the observations.
    pub fn new<E>(
        spec: &'a S,
        header: &Header,
        mut observations: impl Iterator<Item = Result<Observation, E>>,
        options: &Options,
    ) -> Result<Self, CheckError<E>> {
        if let Some(&unknown) = options.hidden.iter().find(|&&name| !spec.has_action(name)) {
            return Err(CheckError::Unknown(no_such(spec.name(), "action", &unknown, spec.actions())));
        }
        let demands = options.demands(spec).map_err(CheckError::Unknown)?;
        let (steps_kept, mut options) = (options.steps_kept, options.clone());
        if header.format != Format::EventLog && !options.is_live && demands.has_temporal(spec) {
            options.steps_kept = usize::MAX;
        }
        let rules =
            Rules { spec, invariants: &demands.all, options: &options, fidelity: header.format.fidelity() };
        let mut feed = Feed::new(spec, &mut observations);
        let (end, explained, best) = Search::run(rules, &mut feed)?;

        let mut report = judge(rules, end, best.as_ref());
        if report.verdict == Verdict::Conforms
            && let Some(gap) = feed.gap_in_evidence()
        {
            report = Report::new(Verdict::Inconclusive, Some(gap));
        }
        report.explained = explained;
        demands.list_in(spec, &mut report);
        report.notes.extend(feed.unobserved_note());
        report.notes.extend(spec.caveats());
        let is_forced = options.hidden.is_empty() && best.as_ref().is_some_and(|best| best.is_forced);
        let behaviour = best.map_or_else(Behaviour::default, |best| {
            report.actions.extend(best.actions.iter().copied());
            best.trail.into_behaviour(options.steps_kept)
        });
        let (claim, so_far) = (header.claim.clone(), Checked { report, behaviour });
        Ok(Replayed { spec, demands, claim, steps_kept, is_forced, so_far })
    }

    /// The answer for the run, given how it goes on after its last observation.
    pub fn ending_in(self, ending: &Ending) -> Result<Checked<S::State>, SpecError> {
        let Replayed { spec, demands, is_forced, so_far: Checked { mut report, mut behaviour }, .. } = self;
        let is_finite = *ending == Ending::Finite || behaviour.skipped > 0;
        if report.verdict == Verdict::Conforms && is_finite {
            report.notes.extend(temporal::undecided_note(spec, &demands));
        } else if report.verdict == Verdict::Conforms && demands.has_temporal(spec) {
            behaviour.loops_to = temporal::start_of_loop(&behaviour.steps, ending);
            let failure = match temporal::failure(spec, &demands, &behaviour.steps, ending) {
                Err(SpecError::Unsupported(reason)) => Some((Verdict::Inconclusive, Finding::new(reason))),
                failure => failure?,
            };
            if let Some((mut verdict, mut finding)) = failure {
                // The search keeps one past for each state, so it cannot rule out that another would do.
                if !is_forced && verdict != Verdict::Inconclusive {
                    verdict = Verdict::Inconclusive;
                    finding.details.push(
                        "that is so of one behaviour that fits, and the trace allows others".to_owned(),
                    );
                }
                (report.verdict, report.finding) = (verdict, Some(finding));
            }
        }
        let undecided = demands.property_names(spec, |place| is_finite && spec.has_liveness(place));
        if let (Some(Claim::Property(name)), Verdict::Conforms) = (&self.claim, report.verdict)
            && undecided.iter().any(|&it| name.is_none_or(|name| name == it))
        {
            let message = "TLC says that this trace breaks a temporal property, but its loop is missing: it may be cut short";
            (report.verdict, report.finding) = (Verdict::Inconclusive, Some(Finding::new(message)));
        }
        report.notes.splice(..0, claim_note(spec, self.claim.as_ref(), &report));
        Ok(Checked { report, behaviour: behaviour.shortened(self.steps_kept) })
    }
}

fn judge<S: Spec>(rules: Rules<'_, S>, end: End<S::State>, best: Option<&Candidate<S::State>>) -> Report {
    let broken = best.and_then(|best| best.broken.as_deref());
    let mut report = match end {
        End::Explained => {
            let verdict = if broken.is_some() { Verdict::Violates } else { Verdict::Conforms };
            return Report::new(verdict, broken.cloned());
        }
        End::Stuck { expectation, tried } => {
            Report::new(Verdict::Diverges, Some(explain::divergence(rules, &expectation, &tried)))
        }
        End::GaveUp { expectation, tried } => {
            let finding = match expectation {
                Some(expectation) => explain::budget_spent(rules, &expectation, &tried),
                None => Finding::new(
                    "the behaviours found so far all break an invariant, and the search ran out of budget before it ruled out one that does not",
                ),
            };
            Report::new(Verdict::Inconclusive, Some(finding))
        }
        End::Unsupported { expectation, reason } => {
            let finding = expectation.map_or_else(Finding::default, |expectation| expectation.finding());
            Report::new(Verdict::Inconclusive, Some(Finding { message: reason, ..finding }))
        }
    };
    if report.verdict == Verdict::Inconclusive
        && let (Some(finding), Some(Finding { invariant: Some(invariant), at: Some(at), .. })) =
            (&mut report.finding, broken)
        && finding.at.is_none()
    {
        finding.details.push(format!("the best of them breaks {invariant} at step {at}"));
    }
    report
}

/// What TLC said of the trace, where the report does not bear it out.
fn claim_note<S: Spec>(spec: &S, claim: Option<&Claim>, report: &Report) -> Option<String> {
    let (model, explains_all) =
        (spec.name(), matches!(report.verdict, Verdict::Conforms | Verdict::Violates));
    match *claim? {
        Claim::Invariant(name) if !spec.invariants().contains(&name) => Some(format!(
            "TLC says that this trace breaks {name}, an invariant that {model} does not know; it was not checked"
        )),
        Claim::Invariant(name) if !report.invariants.contains(&name) => Some(format!(
            "TLC says that this trace breaks {name}, which was not among the invariants checked"
        )),
        Claim::Invariant(name) if report.verdict == Verdict::Conforms => Some(format!(
            "TLC says that this trace breaks {name}, but in {model} it holds: the trace is cut short, or TLC ran another definition"
        )),
        Claim::Property(_) if explains_all && report.properties.is_empty() => Some(
            "TLC says that this trace breaks a temporal property; only its steps and invariants were checked"
                .to_owned(),
        ),
        Claim::Property(name) if report.verdict == Verdict::Conforms => Some(format!(
            "TLC says that this trace breaks {}, but it keeps {}: the trace is cut short, or TLC ran another model",
            name.map_or("a temporal property", Name::as_str),
            listed(&report.properties)
        )),
        Claim::Deadlock if explains_all => {
            Some("TLC says that this trace ends in a deadlock; that was not checked".to_owned())
        }
        _ => None,
    }
}
