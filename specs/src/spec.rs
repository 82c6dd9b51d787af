//! The interface between a state machine and the checker.

use std::hash::Hash;
use std::ops::ControlFlow;

use tlatrace_traces::{Action, Fidelity, Name, NameOrder, Position, Update, Value};

/// A state machine that runs can be checked against.
///
/// Variables and invariants are referred to by their place in [`Spec::variables`] and
/// [`Spec::invariants`]. Callbacks return `Break` when the caller has seen enough.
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

    /// What a report should say is not checked, such as liveness.
    fn caveats(&self) -> Vec<String> {
        Vec::new()
    }
}

/// What is known of a step. The default asks for every step.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Query<'a> {
    /// The action, to be matched with [`Action::admits`].
    pub action: Option<&'a Action>,
    /// The values after the step, by variable, where known. Empty if none is.
    pub after: &'a [Option<Value>],
    /// How those values are to be compared.
    pub fidelity: Fidelity,
}

impl<'a> Query<'a> {
    /// The steps of `action`, or all of them.
    pub fn of(action: Option<&'a Action>) -> Query<'a> {
        Query { action, ..Query::default() }
    }

    /// The same steps, known to end in these values.
    pub fn ending_in(self, after: &'a [Option<Value>], fidelity: Fidelity) -> Query<'a> {
        Query { after, fidelity, ..self }
    }

    /// Whether the query asks for the step `name(args)`.
    pub fn admits(&self, name: Name, args: &[Value]) -> bool {
        self.action.is_none_or(|action| action.admits(name, args))
    }
}

/// A guard that was false.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Refusal {
    /// The action that it guards.
    pub action: Action,
    /// What had to be true: a sentence, or the conjunct's text.
    pub guard: String,
    /// Where the spec's text has it.
    pub source: Option<Position>,
    /// The expressions that made it false, with their values.
    pub values: Vec<(String, Value)>,
    /// How many guards held before it, which ranks the nearest action first.
    pub guards_passed: usize,
}

impl Refusal {
    /// A refusal by the action's first guard, with no source and no values.
    pub fn new(action: Action, guard: impl Into<String>) -> Refusal {
        Refusal { action, guard: guard.into(), source: None, values: Vec::new(), guards_passed: 0 }
    }
}

/// An invariant that is false in a state, or has no value there.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// The invariant.
    pub invariant: Name,
    /// What breaks it, with the values involved.
    pub reason: String,
}

impl Violation {
    /// A violation of `invariant`.
    pub fn new(invariant: Name, reason: impl Into<String>) -> Violation {
        Violation { invariant, reason: reason.into() }
    }
}

/// Why a spec cannot answer. The messages name file and line where there is one.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SpecError {
    /// The spec or its model is wrong, or passes a limit: an error.
    #[error("{0}")]
    Invalid(String),
    /// The spec needs something that is not implemented: the verdict is `inconclusive`.
    #[error("{0}")]
    Unsupported(String),
}

impl From<tlatrace_parser::ReadError> for SpecError {
    fn from(error: tlatrace_parser::ReadError) -> SpecError {
        SpecError::Invalid(error.to_string())
    }
}
