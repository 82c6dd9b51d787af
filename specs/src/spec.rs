//! The interface between a state machine and the checker.

use std::hash::Hash;
use std::ops::ControlFlow;

use tlatrace_traces::mapped::Run;
use tlatrace_traces::{Action, Name, NameOrder, Update, Value};

use crate::answers::{Attempt, Domain, Lasso, Progress, Query, Reach, Refusal, SpecError, Violation};

/// A state machine that runs can be checked against.
///
/// Variables and invariants are referred to by their place in [`Spec::variables`] and
/// [`Spec::invariants`]. The places of the [properties](Spec::properties) follow those of the
/// invariants. Callbacks return `Break` when the caller has seen enough.
pub trait Spec: Sync {
    /// One state. Cloning should be cheap, since the checker keeps many.
    type State: Clone + Eq + Hash + Send + Sync;

    /// The name for reports.
    fn name(&self) -> &str;

    /// The variables.
    fn variables(&self) -> &[Name];

    /// The actions that steps are reported under.
    fn actions(&self) -> &[Name];

    /// The invariants that can be checked, in the order in which they are.
    fn invariants(&self) -> &[Name];

    /// The value of a variable.
    fn value(&self, state: &Self::State, variable: usize) -> Value;

    /// Yields the initial states. It may leave out those that contradict `query.after`.
    fn initial_states(
        &self,
        query: &Query<'_>,
        found: &mut dyn FnMut(Self::State) -> ControlFlow<()>,
    ) -> Result<(), SpecError>;

    /// Yields the steps from `state`: only those of `query.action`, if there is one. It may
    /// leave out those that contradict `query.after`.
    fn successors(
        &self,
        state: &Self::State,
        query: &Query<'_>,
        found: &mut dyn FnMut(Action, Self::State) -> ControlFlow<()>,
    ) -> Result<(), SpecError>;

    /// The first of the `chosen` invariants that `state` breaks. They all held in `before`, the
    /// state one step earlier, so a spec may look at what changed alone.
    ///
    /// Of a chosen property it checks what the behaviour so far can break. With no `before`, the state
    /// is initial.
    fn violation(
        &self,
        before: Option<&Self::State>,
        state: &Self::State,
        chosen: &[usize],
    ) -> Result<Option<Violation>, SpecError>;

    /// Why the steps that `query` asks for cannot be taken from `state`, or with no state, why
    /// none is initial: one refusal for each that fails. Called only to explain a failure.
    fn refusals(&self, _state: Option<&Self::State>, _query: &Query<'_>) -> Vec<Refusal> {
        Vec::new()
    }

    /// The temporal properties that the model lists.
    fn properties(&self) -> &[Name] {
        &[]
    }

    /// Whether the property at this place has a part that [`Spec::temporal_violation`] checks.
    fn is_temporal(&self, _place: usize) -> bool {
        false
    }

    /// Whether it says more than [`Spec::violation`] can check on a behaviour that has an end.
    fn has_liveness(&self, _place: usize) -> bool {
        false
    }

    /// What the properties remember of the way to `state`, as a hash. States that differ in it are not
    /// equal, though their variables and views may be.
    fn past(&self, _state: &Self::State) -> Option<u64> {
        None
    }

    /// The first of the `chosen` properties that `lasso` breaks, in a way that no single step shows.
    fn temporal_violation(
        &self,
        _lasso: &Lasso<'_, Self::State>,
        _chosen: &[usize],
    ) -> Result<Option<Violation>, SpecError> {
        Ok(None)
    }

    /// Which of the spec's fairness conditions `lasso` breaks and how, so that it is no behaviour of the spec.
    fn unfairness(&self, _lasso: &Lasso<'_, Self::State>) -> Result<Option<String>, SpecError> {
        Ok(None)
    }

    /// The names of an action's parameters, in order, if the spec knows them.
    fn parameters(&self, _action: Name) -> Option<Vec<Name>> {
        None
    }

    /// What an action's parameter at this place ranges over, if that is the same in every state.
    fn domain(&self, _action: Name, _place: usize) -> Option<Domain<'_>> {
        None
    }

    /// What can be said of all orders of a run's events without trying them. A wrong answer is a false alarm.
    fn reach(&self, _run: &Run, _attempt: &Attempt<'_>) -> Option<Reach> {
        None
    }

    /// Whether evaluating has effects, such as `TLCSet`, so that one thread must do it all.
    fn has_effects(&self) -> bool {
        false
    }

    /// Tells the spec how far an exploration is. It breaks if the spec has asked for an end.
    fn note_progress(&self, _progress: &Progress) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// Whether an input may name this action. A spec may know more names than it reports steps
    /// under, such as `Next`.
    fn has_action(&self, name: Name) -> bool {
        self.actions().contains(&name)
    }

    /// The invariants that are checked unless the user names others.
    fn default_invariants(&self) -> Vec<usize> {
        (0..self.invariants().len()).collect()
    }

    /// Whether exploration goes on through this step: TLC's `CONSTRAINT` and
    /// `ACTION_CONSTRAINT`. They bound a search, not the spec, so checking a run ignores them.
    fn within_constraints(
        &self,
        _before: Option<&Self::State>,
        _state: &Self::State,
    ) -> Result<bool, SpecError> {
        Ok(true)
    }

    /// What exploration tells states apart by, if not the whole state: TLC's `VIEW` and `SYMMETRY`.
    fn view(&self, _state: &Self::State) -> Result<Option<Value>, SpecError> {
        Ok(None)
    }

    /// The [view](Spec::view) of the state in which the variables have these values.
    fn view_of(&self, _values: &[Value]) -> Result<Option<Value>, SpecError> {
        Ok(None)
    }

    /// Sets of strings or model values such that permuting one maps behaviours to behaviours and
    /// keeps every invariant. A wrong answer can turn a sound run into a false alarm.
    fn interchangeable(&self) -> Vec<Vec<Value>> {
        Vec::new()
    }

    /// True only if the variable is equal in both states; worth having where that is cheaper to
    /// tell than [`Spec::value`] is to build.
    fn surely_unchanged(&self, _before: &Self::State, _after: &Self::State, _variable: usize) -> bool {
        false
    }

    /// Whether the variable grows with the run, so that building its value for each event would
    /// make the check quadratic. Its logged updates then go to [`Spec::updates_fit`], and
    /// `Query::after` does not have its value.
    fn grows(&self, _variable: usize) -> bool {
        false
    }

    /// Whether an event's `updates` of a variable that [grows](Spec::grows) lead from its value in
    /// `before` to its value in `after`. `initial` is what [`Update::apply`] takes.
    fn updates_fit(
        &self,
        before: &Self::State,
        after: &Self::State,
        variable: usize,
        updates: &[Update],
        initial: Option<&Value>,
    ) -> bool {
        Update::all_lead(updates, self.value(before, variable), &self.value(after, variable), initial)
    }

    /// Whether the action is a crash or the like, which a random walk should take seldom.
    fn is_fault(&self, _action: Name) -> bool {
        false
    }

    /// The order in which `CHOOSE` takes the spec's constants, for written traces to keep.
    fn name_order(&self) -> NameOrder {
        NameOrder::default()
    }

    /// What a report should say is not checked, such as an `ASSUME` that cannot be evaluated.
    fn caveats(&self) -> Vec<String> {
        Vec::new()
    }
}
