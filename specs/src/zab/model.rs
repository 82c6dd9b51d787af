//! A Zab spec as a [`Spec`]: `Next` as a table of actions, tried for every choice of servers.

use std::borrow::Cow;
use std::ops::ControlFlow;

use tlatrace_traces::{Action, Name, NameOrder, Update, Value, name};

use super::config::{Config, Variant};
use super::encode::Encode;
use super::server::ServerId;
use super::state::State;
use super::step::{Outcome, Rule, Step};
use super::variables::{self, Variable};
use super::{invariants, paper, tails, zk};
use crate::{Query, Refusal, Spec, SpecError, Violation};

/// One of the typed Zab models.
pub struct Model {
    config: Config,
    variables: Vec<&'static Variable>,
    variable_names: Vec<Name>,
    rules: Vec<Rule>,
    action_names: Vec<Name>,
    invariant_names: Vec<Name>,
}

/// An action with its servers chosen.
#[derive(Clone, Copy)]
struct Call {
    name: Name,
    rule: Rule,
    i: ServerId,
    j: ServerId,
}

impl Call {
    fn args(self) -> [Option<ServerId>; 2] {
        [Some(self.i), matches!(self.rule, Rule::Two(_)).then_some(self.j)]
    }

    fn run(self, step: &mut Step<'_>) -> Outcome {
        match self.rule {
            Rule::One(action) => action(step, self.i)?,
            Rule::Two(action) => action(step, self.i, self.j)?,
            Rule::Picking(action) => return action(step, self.i, self.j),
        }
        let recorder = &mut step.recorder;
        (recorder.action, recorder.args) = (self.name, self.args());
        Ok(())
    }

    fn action(self, config: &Config) -> Action {
        let mut action = Action::new(self.name, []);
        for server in self.args().into_iter().flatten() {
            action.args.push(server.encode(config));
        }
        action
    }
}

impl Variant {
    /// The spec's variables.
    pub fn variables(self) -> Vec<Name> {
        variables::of(self).iter().map(|variable| Name::new(variable.name)).collect()
    }

    /// The spec's actions.
    pub fn actions(self) -> Vec<Name> {
        self.rules().map(|(name, _)| name).collect()
    }

    fn rules(self) -> impl Iterator<Item = (Name, Rule)> {
        let groups: &[&[(&str, Rule)]] = match self {
            Variant::Zab => &[paper::ACTIONS],
            Variant::FleSync => &[zk::ACTIONS, zk::FLE_SYNC_ACTIONS],
            Variant::Zk37 => &[zk::ACTIONS, zk::ZK_3_7_ACTIONS],
        };
        groups.iter().copied().flatten().map(|&(name, rule)| (Name::new(name), rule))
    }
}

impl Rule {
    fn parameters(self) -> usize {
        if matches!(self, Rule::Two(_)) { 2 } else { 1 }
    }
}

impl Model {
    /// The model with these constants.
    pub fn new(config: Config) -> Model {
        let variant = config.variant;
        let (action_names, rules) = variant.rules().unzip();
        Model {
            config,
            variables: variables::of(variant),
            variable_names: variant.variables(),
            rules,
            action_names,
            invariant_names: invariants::names(variant),
        }
    }

    /// Visits every call that `wanted` admits.
    fn for_each_call(
        &self,
        wanted: Option<&Action>,
        mut visit: impl FnMut(Call) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let wanted = wanted.filter(|action| action.name != name!("Next"));
        let args = wanted.map_or(&[][..], |action| &action.args);
        let everyone = self.config.servers();
        let choices = |at: usize| match args
            .get(at)
            .filter(|arg| !Action::is_unknown(arg))
            .map(|arg| self.config.server(arg))
        {
            None => everyone,
            Some(Some(server)) => &everyone[server.place()..=server.place()],
            Some(None) => &[],
        };
        let (firsts, seconds) = (choices(0), choices(1));
        let places = match wanted.map(|action| self.place_of(action.name)) {
            None => 0..self.rules.len(),
            Some(Some(place)) => place..place + 1,
            Some(None) => 0..0,
        };
        for (&name, &rule) in self.action_names[places.clone()].iter().zip(&self.rules[places]) {
            if args.len() > rule.parameters() {
                continue;
            }
            for &i in firsts {
                let seconds = if matches!(rule, Rule::One(_)) { &[i] } else { seconds };
                seconds.iter().try_for_each(|&j| visit(Call { name, rule, i, j }))?;
            }
        }
        ControlFlow::Continue(())
    }

    fn place_of(&self, action: Name) -> Option<usize> {
        self.action_names.iter().position(|&name| name == action)
    }

    /// What is wrong with an action's arguments in any state.
    fn misfit(&self, action: &Action) -> Option<Refusal> {
        let parameters = self.rules[self.place_of(action.name)?].parameters();
        if action.args.len() > parameters {
            return Some(Refusal::new(action.clone(), format!("it has no more arguments than {parameters}")));
        }
        let stranger =
            action.args.iter().find(|arg| !Action::is_unknown(arg) && self.config.server(arg).is_none())?;
        let mut refusal = Refusal::new(action.clone(), format!("{stranger} is a server"));
        let servers = self.config.servers().iter().map(|server| server.encode(&self.config));
        refusal.values.push(("Server".to_owned(), Value::set(servers)));
        Some(refusal)
    }
}

impl Spec for Model {
    type State = State;

    fn name(&self) -> &str {
        self.config.variant.name()
    }

    fn variables(&self) -> &[Name] {
        &self.variable_names
    }

    fn actions(&self) -> &[Name] {
        &self.action_names
    }

    fn invariants(&self) -> &[Name] {
        &self.invariant_names
    }

    fn value(&self, state: &State, variable: usize) -> Value {
        (self.variables[variable].value)(state, &self.config)
    }

    fn initial_states(
        &self,
        _: &Query<'_>,
        found: &mut dyn FnMut(State) -> ControlFlow<()>,
    ) -> Result<(), SpecError> {
        let _ = found(State::initial(&self.config));
        Ok(())
    }

    fn successors(
        &self,
        state: &State,
        query: &Query<'_>,
        found: &mut dyn FnMut(Action, State) -> ControlFlow<()>,
    ) -> Result<(), SpecError> {
        let _ = self.for_each_call(query.action, |call| {
            let mut step = Step::new(&self.config, Cow::Borrowed(state), false);
            match call.run(&mut step) {
                Ok(()) => found(call.action(&self.config), step.finish()),
                Err(_) => ControlFlow::Continue(()),
            }
        });
        Ok(())
    }

    fn violation(
        &self,
        before: Option<&State>,
        state: &State,
        chosen: &[usize],
    ) -> Result<Option<Violation>, SpecError> {
        if before.is_some_and(|before| invariants::are_unaffected(before, state)) {
            return Ok(None);
        }
        let broken = invariants::first_broken(&self.config, state, chosen);
        Ok(broken.map(|(at, reason)| Violation::new(self.invariant_names[at], reason)))
    }

    fn refusals(&self, state: Option<&State>, query: &Query<'_>) -> Vec<Refusal> {
        let Some(state) = state else { return Vec::new() };
        let mut refusals: Vec<Refusal> =
            query.action.and_then(|action| self.misfit(action)).into_iter().collect();
        let _ = self.for_each_call(query.action, |call| {
            let outcome = call.run(&mut Step::new(&self.config, Cow::Borrowed(state), true));
            if let Some(reason) = outcome.err().and_then(|refused| refused.0) {
                let refusal = Refusal::new(call.action(&self.config), reason.guard);
                refusals.push(Refusal {
                    values: reason.values,
                    guards_passed: reason.guards_passed,
                    ..refusal
                });
            }
            ControlFlow::Continue(())
        });
        refusals
    }

    fn parameters(&self, action: Name) -> Option<Vec<Name>> {
        Some(["i", "j"].map(Name::new)[..self.rules[self.place_of(action)?].parameters()].to_vec())
    }

    fn has_action(&self, name: Name) -> bool {
        self.action_names.contains(&name) || name == name!("Next")
    }

    fn default_invariants(&self) -> Vec<usize> {
        self.config.invariants.clone().unwrap_or_else(|| (0..self.invariant_names.len()).collect())
    }

    fn within_constraints(&self, _: Option<&State>, state: &State) -> Result<bool, SpecError> {
        if let Some(complaint) = &self.config.foreign_constraint {
            return Err(SpecError::Unsupported(complaint.clone()));
        }
        let (counts, bounds) = (&state.recorder, &self.config.bounds);
        let limits = [
            (counts.timeouts, bounds.timeouts),
            (counts.transactions, bounds.transactions),
            (counts.max_epoch.0, bounds.epoch),
            (counts.restarts, bounds.restarts.filter(|_| self.config.variant == Variant::Zab)),
        ];
        Ok(!self.config.stops_at_bounds
            || limits.iter().all(|&(count, bound)| bound.is_none_or(|bound| count < bound)))
    }

    fn caveats(&self) -> Vec<String> {
        self.config.caveats.clone()
    }

    fn surely_unchanged(&self, before: &State, after: &State, variable: usize) -> bool {
        (self.variables[variable].unchanged)(before, after)
    }

    fn grows(&self, variable: usize) -> bool {
        // Of these, `history` alone gets long, but for all of them one server's part is quicker to check.
        self.variables[variable].part.is_some()
    }

    fn updates_fit(
        &self,
        before: &State,
        after: &State,
        variable: usize,
        updates: &[Update],
        initial: Option<&Value>,
    ) -> bool {
        let is_history = self.variable_names[variable] == name!("history");
        if let ([update], Some(part)) = (updates, &self.variables[variable].part)
            && tails::plainly_fits(&self.config, [before, after], part, update, is_history)
        {
            return true;
        } else if !is_history {
            return Update::all_lead(
                updates,
                self.value(before, variable),
                &self.value(after, variable),
                initial,
            );
        }
        tails::updates_fit(&self.config, before, after, updates, initial)
    }

    fn is_fault(&self, action: Name) -> bool {
        matches!(
            &*action,
            "Timeout" | "Restart" | "FollowerTimeout" | "LeaderTimeout" | "PartitionStart" | "NodeCrash"
        )
    }

    fn name_order(&self) -> NameOrder {
        self.config.servers().iter().map(|server| server.name()).collect()
    }
}
