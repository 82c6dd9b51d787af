//! Checking a run whose processes share no clock: is there an order of its events that the spec allows?
//!
//! There are far too many orders to try, so each verdict has a short way, which is never a guess.
//!
//! - One order that works shows that the run conforms. It is looked for boldly: a step is taken as
//!   soon as it can be and never taken back, unless its action was seen to get in another's way.
//! - [`Spec::reach`] may show that some event is impossible in every order, or an invariant broken.
//! - Only if neither does are all orders tried, as far as the budget goes. An event that concerns no
//!   other process is then taken as soon as it can be: any order stays one if it is moved up to there.
//!
//! Each attempt is the ordinary search, on a spec whose steps are "the next event of some process".

mod blame;
mod contest;
mod steps;
mod woven;

use tlatrace_specs::{Attempt, Reach, Spec, SpecError};
use tlatrace_traces::mapped::Run;
use tlatrace_traces::{Action, Name};

use crate::behaviour::{Behaviour, Step};
use crate::{CheckError, Checked, Finding, Options, Verdict};
use steps::Steps;
use woven::{Boldness, Guide, Outcome, Woven};

/// The first attempts get this part of the budget.
const MODESTY: u64 = 32;

/// The answer for a run of several processes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Interleaved<State> {
    /// The report, and the order that explains most.
    pub checked: Checked<State>,
    /// By process, how many of its events that order explains.
    pub explained: Vec<usize>,
    /// Each process that it cannot take further, by its place, with the reason. The likely cause is first.
    pub stuck: Vec<(usize, Finding)>,
}

/// Looks for an order of the events that keeps each process's own and is a behaviour of the spec.
/// Arguments that the spec wants in their other reading are changed to that.
pub fn interleave<S: Spec>(
    spec: &S,
    run: &mut Run,
    options: &Options,
) -> Result<Interleaved<S::State>, CheckError> {
    let steps = Steps::new(spec, run)?;
    let mut attempts = Attempts { steps: &steps, options, best: None, reach: None, is_settled: false };
    let is_exhaustive = attempts.make()?;
    attempts.conclude(is_exhaustive)
}

struct Attempts<'a, S: Spec> {
    steps: &'a Steps<'a, S>,
    options: &'a Options,
    /// The one that explains most.
    best: Option<Outcome<S::State>>,
    reach: Option<Reach>,
    /// Whether no other order can do better.
    is_settled: bool,
}

impl<S: Spec> Attempts<'_, S> {
    /// Makes attempts until the matter is settled or all orders were tried, and says if it came to that.
    fn make(&mut self) -> Result<bool, CheckError> {
        let (guides, budget) = (Guide::of(self.steps.run), self.options.budget);
        let (modest, mut contested) = (budget.div_ceil(MODESTY), Vec::new());
        // With one process there is one order.
        for &guide in guides.iter().filter(|_| self.steps.run.processes.len() > 1) {
            if !self.is_settled && !self.is_at_a_bound() {
                self.be_bold(guide, &mut contested, modest)?;
            }
        }
        if self.is_settled {
            return Ok(false);
        }
        // Once the verdict is known, trying all orders can only improve the report.
        let budget = if self.is_at_a_bound() { modest } else { budget };
        let is_stuck = self.best.as_ref().is_some_and(|best| best.report.explained < self.steps.length());
        if let Some(reach) = self.reach.clone().filter(|_| is_stuck && self.steps.run.skew.is_none()) {
            let outcome = self.attempt(guides[0], Boldness::Only(&reach.is_private), budget)?;
            match outcome.verdict() {
                // An order that was left out might keep the invariants.
                Verdict::Violates => _ = self.weigh(outcome)?,
                _ => return self.take_last(outcome, &mut contested),
            }
        }
        if self.is_settled {
            return Ok(false);
        }
        let outcome = self.attempt(guides[0], Boldness::None, budget)?;
        self.take_last(outcome, &mut contested)
    }

    /// Makes bold attempts, each more careful than the last, while they show something new to be careful of.
    fn be_bold(&mut self, guide: Guide, contested: &mut Vec<Name>, budget: u64) -> Result<(), CheckError> {
        loop {
            let outcome = self.attempt(guide, Boldness::Except(contested), budget)?;
            let mut seen = contest::seen(self.steps, &outcome);
            seen.retain(|action| !contested.contains(action));
            if self.weigh(outcome)? || seen.is_empty() {
                return Ok(());
            }
            contested.extend(seen);
        }
    }

    /// Takes the outcome of trying all orders that matter, and says whether it got through them.
    fn take_last(
        &mut self,
        outcome: Outcome<S::State>,
        contested: &mut Vec<Name>,
    ) -> Result<bool, CheckError> {
        if outcome.fault.is_none() && outcome.verdict() != Verdict::Inconclusive {
            self.best = Some(outcome);
            return Ok(true);
        }
        let fault = outcome.fault.clone();
        if !self.weigh(outcome)?
            && !self.is_at_a_bound()
            && fault.is_none()
            && self.steps.run.processes.len() > 1
        {
            self.be_bold(Guide::of(self.steps.run)[0], contested, self.options.budget)?;
        }
        self.best.iter_mut().for_each(|best| best.fault = best.fault.take().or(fault.clone()));
        Ok(false)
    }

    /// Whether the best order stops a process at an event that no order takes.
    fn is_at_a_bound(&self) -> bool {
        let Some((best, reach)) = self.best.as_ref().zip(self.reach.as_ref()) else { return false };
        let mut taken =
            best.explained(self.steps.run).into_iter().zip(&reach.events).zip(&self.steps.run.processes);
        taken.any(|((taken, &most), process)| taken == most && most < process.events.len())
    }

    fn attempt(
        &self,
        guide: Guide,
        boldness: Boldness<'_>,
        budget: u64,
    ) -> Result<Outcome<S::State>, CheckError> {
        let steps_kept = self.options.steps_kept.max(contest::STEPS_STUDIED);
        Woven::new(self.steps, guide, boldness).search(&Options {
            budget,
            steps_kept,
            ..self.options.clone()
        })
    }

    /// Keeps an outcome if it is the best so far, and says whether it settles the matter.
    fn weigh(&mut self, outcome: Outcome<S::State>) -> Result<bool, CheckError> {
        let merit = |outcome: &Outcome<_>| {
            (outcome.verdict() == Verdict::Conforms, outcome.report.explained, outcome.breaks_at())
        };
        if self.best.as_ref().is_some_and(|best| merit(best) >= merit(&outcome)) {
            return Ok(false);
        }
        let Steps { spec, run, .. } = self.steps;
        let (explained, is_whole) = (outcome.explained(run), outcome.report.explained == self.steps.length());
        let mut attempt = Attempt::new(&self.options.hidden, &explained);
        attempt.breach = outcome.breach(*spec);
        if outcome.verdict() != Verdict::Conforms && (self.reach.is_none() || is_whole) {
            self.reach = spec.reach(run, &attempt);
        }
        self.is_settled = match (&self.reach, outcome.last()) {
            _ if outcome.verdict() == Verdict::Conforms => true,
            (Some(reach), Some(last)) if is_whole => {
                let checked = |place: &usize| outcome.report.invariants.contains(&spec.invariants()[*place]);
                let settled: Vec<usize> = reach.settled.iter().copied().filter(checked).collect();
                outcome.breaks_at().is_some()
                    && (reach.is_breach_sure || spec.violation(None, last, &settled)?.is_some())
            }
            (Some(reach), _) => reach.events == explained,
            (None, _) => false,
        };
        self.best = Some(outcome);
        Ok(self.is_settled)
    }

    fn conclude(self, is_exhaustive: bool) -> Result<Interleaved<S::State>, CheckError> {
        let is_at_a_bound = self.is_at_a_bound();
        let Attempts { steps, options, reach, .. } = self;
        let Some(best) = self.best else { unreachable!("an attempt was made") };
        let (explained, mut report) = (best.explained(steps.run), best.report.clone());
        let mut processes = steps.run.processes.iter().zip(reach.iter().flat_map(|reach| &reach.events));
        let impossible = processes.find_map(|(process, &most)| process.events.get(most));
        let is_sure = is_exhaustive || self.is_settled || impossible.is_some();
        let is_exact =
            is_exhaustive || self.is_settled || reach.as_ref().is_some_and(|it| it.events == explained);
        let stuck = blame::stuck(steps, options, &best, reach.as_ref().filter(|_| !is_exact));
        if let Some((_, first)) = stuck.first() {
            report.finding = Some(Finding { at: Some(report.explained + 1), ..first.clone() });
            report.verdict = Verdict::Diverges;
        } else if best.breaks_at().is_some() {
            report.verdict = Verdict::Violates;
        } else if report.verdict == Verdict::Conforms && !steps.constrains() {
            let message = "the events name no action and give no value, so any spec explains them";
            (report.verdict, report.finding) = (Verdict::Inconclusive, Some(Finding::new(message)));
        }
        if let Some(finding) = &mut report.finding {
            match (&best.fault, impossible) {
                (_, Some(event)) if !is_exact && !is_at_a_bound => finding
                    .details
                    .push(format!("that is as far as an order was found; none gets past {}", event.at)),
                _ if is_sure => {}
                (Some((at, SpecError::Unsupported(reason))), _) => {
                    *finding = Finding { position: Some(*at), ..Finding::new(reason) };
                    report.verdict = Verdict::Inconclusive;
                }
                (Some((at, error)), _) => return Err(CheckError::Foreign(*at, error.to_string())),
                (None, _) if matches!(report.verdict, Verdict::Diverges | Verdict::Violates) => {
                    let summary = format!(
                        "the search ran out of budget ({} states) before it could explain the logs or rule that out",
                        options.budget
                    );
                    let nearest = std::mem::replace(&mut finding.message, summary);
                    finding.details.insert(0, format!("in the best order found, {nearest}"));
                    report.verdict = Verdict::Inconclusive;
                }
                (None, _) => {}
            }
        }
        report.actions.remove(&Action::stuttering().name);
        let Behaviour { steps: taken, skipped, loops_to } = best.behaviour;
        let own = |step: Step<woven::Place<S::State>>| Step {
            explains: step
                .explains
                .and_then(|(number, _)| Some((number, steps.event(step.state.last_event()?).at))),
            action: step.action.filter(|action| !action.is_stuttering()),
            state: step.state.state,
        };
        let behaviour = Behaviour { steps: taken.into_iter().map(own).collect(), skipped, loops_to };
        Ok(Interleaved {
            checked: Checked { report, behaviour: behaviour.shortened(options.steps_kept) },
            explained,
            stuck,
        })
    }
}
