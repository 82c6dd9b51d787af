//! Breadth-first search for a shorter way to a later state of the behaviour, or to the violation.

use hashbrown::{HashMap, HashSet};
use tlatrace_specs::Spec;

use super::walker::{Outcome, Walker};
use crate::behaviour::Step;
use crate::fingerprint;

/// A step that the search took, and the place of the one before it.
struct Node<State> {
    step: Step<State>,
    parent: Option<usize>,
    /// The length of the behaviour that it ends.
    length: usize,
}

/// Searches from the state at `from`, or from every initial state, and takes the best shortcut.
/// Says whether the search was complete.
pub fn search<S: Spec>(
    walker: &mut Walker<'_, S>,
    path: &mut Vec<Step<S::State>>,
    from: Option<usize>,
) -> bool {
    let kept = from.map_or(0, |from| from + 1);
    let Some(ahead) = path.get(kept..path.len() - 1) else { return true };
    let places: HashMap<u64, usize> =
        ahead.iter().zip(kept..).map(|(step, place)| (fingerprint(&step.state), place)).collect();
    let (mut nodes, mut seen) = (Vec::<Node<S::State>>::new(), HashSet::new());
    // The last node of the best way so far, and the first step of the path that follows it.
    let (mut best, mut shortest) = (None, path.len());
    let mut parent: Option<usize> = None;
    loop {
        let before = parent.map(|parent| &nodes[parent].step).or(from.map(|from| &path[from]));
        let before = before.map(|step| step.state.clone());
        let length = parent.map_or(kept, |parent| nodes[parent].length) + 1;
        if length >= shortest || walker.left == 0 {
            break;
        }
        for step in walker.steps(before.as_ref(), None) {
            let key = fingerprint(&step.state);
            let rest = match walker.judge(before.as_ref(), &step.state) {
                Outcome::Goal => Some(path.len()),
                Outcome::Sound if seen.insert(key) => {
                    places.get(&key).filter(|&&place| path[place].state == step.state).map(|place| place + 1)
                }
                _ => continue,
            };
            if let Some(rest) = rest.filter(|rest| length + path.len() - rest < shortest) {
                (best, shortest) = (Some((nodes.len(), rest)), length + path.len() - rest);
            }
            nodes.push(Node { step, parent, length });
        }
        parent = Some(parent.map_or(0, |parent| parent + 1));
        if parent == Some(nodes.len()) {
            break;
        }
    }
    if let Some((last, rest)) = best {
        let way = std::iter::successors(Some(&nodes[last]), |node| Some(&nodes[node.parent?]));
        let way: Vec<_> = way.map(|node| node.step.clone()).collect();
        path.splice(kept..rest, way.into_iter().rev());
    }
    !walker.has_missed && walker.left > 0
}
