//! The search, on small random state machines whose right answers brute force can tell.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use fastrand::Rng;
use tlatrace_checker::{ExploreOptions, Options, Verdict, check_trace, explore};
use tlatrace_specs::{Query, Spec, SpecError, Violation};
use tlatrace_traces::{Action, Ending, Format, Header, Name, Observation, Position, Seen, Trace, Value};

const BAD: u8 = 1;

/// A labelled graph that starts at node 0 and must never be at [`BAD`].
struct Graph {
    edges: Vec<(u8, Name, u8)>,
    actions: [Name; 3],
    names: [Name; 2],
}

impl Graph {
    fn random(rng: &mut Rng) -> Graph {
        let actions = ["A", "B", "Hidden"].map(Name::new);
        let edges =
            (0..rng.usize(8..24)).map(|_| (rng.u8(..7), actions[rng.usize(..3)], rng.u8(..7))).collect();
        Graph { edges, actions, names: ["node", "NeverBad"].map(Name::new) }
    }

    /// From nodes, each with whether the way there was sound, along one edge of `action`.
    fn step(&self, from: &BTreeSet<(u8, bool)>, action: Name) -> BTreeSet<(u8, bool)> {
        let edges = |&(node, sound): &(u8, bool)| {
            self.edges
                .iter()
                .filter(move |edge| (edge.0, edge.1) == (node, action))
                .map(move |edge| (edge.2, sound && edge.2 != BAD))
        };
        from.iter().flat_map(edges).collect()
    }

    /// The verdict, and the first event that nothing explains.
    fn brute_force(&self, log: &[Name], hides: bool) -> (Verdict, Option<usize>) {
        let mut possible = BTreeSet::from([(0, true)]);
        for (number, &action) in (1..).zip(log) {
            for _ in 0..if hides { 14 } else { 0 } {
                possible.extend(self.step(&possible, self.actions[2]));
            }
            possible = self.step(&possible, action);
            if possible.is_empty() {
                return (Verdict::Diverges, Some(number));
            }
        }
        (if possible.iter().any(|&(_, sound)| sound) { Verdict::Conforms } else { Verdict::Violates }, None)
    }
}

impl Spec for Graph {
    type State = u8;

    fn name(&self) -> &str {
        "Graph"
    }

    fn variables(&self) -> &[Name] {
        &self.names[..1]
    }

    fn actions(&self) -> &[Name] {
        &self.actions
    }

    fn invariants(&self) -> &[Name] {
        &self.names[1..]
    }

    fn value(&self, &node: &u8, _: usize) -> Value {
        Value::Int(node.into())
    }

    fn initial_states(
        &self,
        _: &Query<'_>,
        found: &mut dyn FnMut(u8) -> ControlFlow<()>,
    ) -> Result<(), SpecError> {
        let _ = found(0);
        Ok(())
    }

    fn successors(
        &self,
        &node: &u8,
        query: &Query<'_>,
        found: &mut dyn FnMut(Action, u8) -> ControlFlow<()>,
    ) -> Result<(), SpecError> {
        let mut edges = self.edges.iter().filter(|edge| edge.0 == node && query.admits(edge.1, &[]));
        let _ = edges.try_for_each(|&(_, action, to)| found(Action::new(action, []), to));
        Ok(())
    }

    fn violation(
        &self,
        _: Option<&u8>,
        &node: &u8,
        chosen: &[usize],
    ) -> Result<Option<Violation>, SpecError> {
        Ok((node == BAD && !chosen.is_empty()).then(|| Violation::new(self.names[1], "it is")))
    }
}

fn trace_of(log: &[Name]) -> Trace {
    let event = |(line, &action)| Observation {
        at: Position { file: "log".into(), line },
        action: Some(Action::new(action, [])),
        seen: Seen::Updates(Vec::new()),
    };
    Trace {
        header: Header::new(Format::EventLog),
        observations: (1..).zip(log).map(event).collect(),
        ending: Ending::Finite,
    }
}

#[test]
fn the_verdict_is_that_of_brute_force_and_a_small_budget_only_makes_it_inconclusive() {
    let (mut rng, mut verdicts) = (Rng::with_seed(2), BTreeSet::new());
    for _ in 0..5000 {
        let (graph, hides) = (Graph::random(&mut rng), rng.bool());
        let log: Vec<Name> = (0..rng.usize(1..12)).map(|_| graph.actions[rng.usize(..2)]).collect();
        let (verdict, stuck_at) = graph.brute_force(&log, hides);
        let mut options = Options::default();
        options.hidden.extend(hides.then_some(graph.actions[2]));
        options.steps_kept = usize::MAX;
        let checked = check_trace(&graph, &trace_of(&log), &options).unwrap();
        assert_eq!(checked.report.verdict, verdict, "{log:?} on {:?}", graph.edges);
        let steps = &checked.behaviour.steps;
        assert!(steps.windows(2).all(|pair| graph.edges.contains(&(
            pair[0].state,
            pair[1].action.as_ref().unwrap().name,
            pair[1].state
        ))));
        match stuck_at {
            Some(at) => assert_eq!(checked.report.finding.unwrap().at, Some(at)),
            None => assert_eq!(steps.iter().any(|step| step.state == BAD), verdict == Verdict::Violates),
        }

        options.budget = rng.u64(1..8);
        let hurried = check_trace(&graph, &trace_of(&log), &options).unwrap().report.verdict;
        assert!(
            hurried == verdict || hurried == Verdict::Inconclusive,
            "{hurried} for {verdict}: {log:?} on {:?}",
            graph.edges
        );
        verdicts.extend([verdict, hurried].map(|verdict| verdict.to_string()));
    }
    assert_eq!(verdicts.len(), 4);
}

#[test]
fn explore_finds_a_shortest_way_to_a_violation() {
    let mut graph = Graph::random(&mut Rng::with_seed(0));
    let action = graph.actions[0];
    graph.edges = [(0, 2), (2, 3), (3, 4), (4, BAD), (2, 5), (5, BAD), (5, 0)]
        .map(|(from, to)| (from, action, to))
        .into();
    let (_, behaviour) = explore(&graph, &ExploreOptions::default(), |_| {}).unwrap().violation.unwrap();
    assert_eq!(behaviour.steps.iter().map(|step| step.state).collect::<Vec<_>>(), [0, 2, 5, BAD]);

    let mut options = ExploreOptions::default();
    options.invariants = Some(Vec::new());
    let all = explore(&graph, &options, |_| {}).unwrap();
    assert_eq!((all.distinct_states, all.depth, all.complete), (6, 4, true));
}
