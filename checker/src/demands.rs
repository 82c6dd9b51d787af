//! The invariants and properties that behaviours are held to.

use tlatrace_specs::Spec;
use tlatrace_traces::{Name, no_such};

use crate::Report;

/// Places among a spec's invariants and properties.
#[derive(Clone, Debug)]
pub(crate) struct Demands {
    /// The invariants, and then the properties.
    pub all: Vec<usize>,
    invariants: usize,
}

impl Demands {
    /// Those of these names, or else the spec's own choice. The error is for a name that it lacks.
    pub fn new<S: Spec>(
        spec: &S,
        invariants: Option<&[Name]>,
        properties: Option<&[Name]>,
    ) -> Result<Demands, String> {
        let places = |kind, names: &[Name], known: &[Name]| {
            let place = |&name: &Name| {
                let place = known.iter().position(|&it| it == name);
                place.ok_or_else(|| no_such(spec.name(), kind, &name, known))
            };
            names.iter().map(place).collect::<Result<Vec<_>, _>>()
        };
        let mut all = match invariants {
            Some(names) => places("invariant", names, spec.invariants())?,
            None => spec.default_invariants(),
        };
        let invariants = all.len();
        let properties = places("PROPERTY", properties.unwrap_or(spec.properties()), spec.properties())?;
        all.extend(properties.into_iter().map(|place| spec.invariants().len() + place));
        Ok(Demands { all, invariants })
    }

    pub fn properties(&self) -> &[usize] {
        &self.all[self.invariants..]
    }

    /// Whether a loop must be checked as a whole.
    pub fn has_temporal<S: Spec>(&self, spec: &S) -> bool {
        self.properties().iter().any(|&place| spec.is_temporal(place))
    }

    /// What the chosen properties remember of the way to `state`.
    pub fn past<S: Spec>(&self, spec: &S, state: &S::State) -> Option<u64> {
        spec.past(state).filter(|_| !self.properties().is_empty())
    }

    /// The names of the properties at the places that `counts`.
    pub fn property_names<S: Spec>(&self, spec: &S, counts: impl Fn(usize) -> bool) -> Vec<Name> {
        let places = self.properties().iter().filter(|&&place| counts(place));
        places.map(|place| spec.properties()[place - spec.invariants().len()]).collect()
    }

    /// Says in `report` that they were checked.
    pub fn list_in<S: Spec>(&self, spec: &S, report: &mut Report) {
        report.invariants = self.all[..self.invariants].iter().map(|&at| spec.invariants()[at]).collect();
        report.properties = self.property_names(spec, |_| true);
    }
}
