//! Symmetry: the permutations that a model declares, and the constants that a spec cannot tell apart.

use std::hash::BuildHasher;
use std::sync::OnceLock;

use foldhash::quality::FixedState;
use hashbrown::HashSet;
use tlatrace_traces::{Position, Value};

use super::eval::{Binary, Evaluated, Fault, Machine, Order, Program, Unary};
use super::limits::{ELEMENTS, PERMUTATIONS, weight};
use super::term::{Binder, Kind, Store, Term};

/// A model's `SYMMETRY`, or its symmetry sets. The group is built on first use, as only `explore` needs it.
pub struct Symmetry {
    permutations: Option<Term>,
    sets: Vec<Term>,
    group: OnceLock<Evaluated<Group>>,
}

impl Symmetry {
    pub fn new(permutations: Option<Term>, sets: Vec<Term>) -> Symmetry {
        Symmetry { permutations, sets, group: OnceLock::new() }
    }

    /// The group, if the model declares one.
    pub fn group(&self, program: &Program) -> Evaluated<Option<&Group>> {
        let Some(first) = self.permutations.iter().chain(&self.sets).next() else { return Ok(None) };
        let build = || Group::generated_by(&self.generators(program)?, first.span.at);
        self.group.get_or_init(build).as_ref().map(Some).map_err(Clone::clone)
    }

    fn generators(&self, program: &Program) -> Evaluated<Vec<Value>> {
        Machine::run(program, &[], |machine| {
            let mut generators = Vec::new();
            for set in &self.sets {
                generators.extend(machine.set(set)?.windows(2).map(|pair| swap(&pair[0], &pair[1])));
            }
            if let Some(permutations) = &self.permutations {
                generators.extend(machine.set(permutations)?.iter().cloned());
            }
            Ok(generators)
        })
    }
}

/// A group of permutations.
pub struct Group(Vec<Value>);

impl Group {
    fn generated_by(generators: &[Value], at: Position) -> Evaluated<Group> {
        let mut atoms = Vec::new();
        for generator in generators {
            match generator {
                Value::Map(map) if Value::set(map.values().to_vec()) == Value::Set(map.keys().clone()) => {
                    atoms.extend(map.keys().iter().cloned());
                }
                Value::Seq(items) if items.is_empty() => {}
                _ => return Err(Fault::expected(at, "a permutation of model values", generator)),
            }
        }
        let identity = Value::map(atoms.iter().map(|atom| (atom.clone(), atom.clone())));
        let (mut group, mut known) = (vec![identity.clone()], HashSet::<Value>::from([identity]));
        // A generator that the earlier ones give already is skipped, and most are.
        let mut needed = Vec::new();
        for generator in generators {
            if known.contains(&followed_by(&group[0], generator)) {
                continue;
            }
            needed.push(generator);
            let mut next = 0;
            while let Some(member) = group.get(next).cloned() {
                group.extend(
                    needed.iter().map(|it| followed_by(&member, it)).filter(|it| known.insert(it.clone())),
                );
                if group.len() > PERMUTATIONS {
                    return Err(Fault::limit(
                        at,
                        format_args!("this gives more than {PERMUTATIONS} permutations"),
                    ));
                }
                next += 1;
            }
        }
        Ok(Group(group))
    }

    /// One image of `state`, the same for all its images.
    ///
    /// It is the one with the least hashes. The small variables go first, and leave few permutations
    /// for the large ones.
    pub fn representative(&self, state: &[Value]) -> Vec<Value> {
        let mut by_size: Vec<&Value> = state.iter().collect();
        by_size.sort_by_cached_key(|value| weight(value, ELEMENTS));
        let mut best: Vec<(u64, &Value)> = self.0.iter().map(|permutation| (0, permutation)).collect();
        for value in by_size {
            if best.len() > 1 {
                best.iter_mut().for_each(|(hash, permutation)| *hash = hash_of_image(value, permutation));
                let least = best.iter().map(|(hash, _)| *hash).min();
                best.retain(|(hash, _)| Some(*hash) == least);
            }
        }
        state.iter().map(|value| permuted(value, best[0].1)).collect()
    }

    /// The least image of `state` in TLC's order.
    pub fn least_image(&self, state: &[Value], order: &Order) -> Vec<Value> {
        let images =
            self.0.iter().map(|it| state.iter().map(|value| permuted(value, it)).collect::<Vec<_>>());
        images.min_by(|a, b| order.compare_all(a, b)).unwrap_or_default()
    }
}

/// A hash of `permuted(value, permutation)`, without building it.
fn hash_of_image(value: &Value, permutation: &Value) -> u64 {
    let hash = |part| hash_of_image(part, permutation);
    let join = |a: u64, b: u64| FixedState::default().hash_one((a, b));
    match value {
        Value::Str(_) | Value::Model(_) => permutation.get(value).unwrap_or(value).fingerprint(),
        Value::Seq(items) => items.iter().map(hash).fold(1, join),
        Value::Set(items) => items.iter().map(|item| join(2, hash(item))).fold(3, u64::wrapping_add),
        Value::Map(map) => map.iter().map(|(key, it)| join(hash(key), hash(it))).fold(4, u64::wrapping_add),
        _ => value.fingerprint(),
    }
}

fn swap(a: &Value, b: &Value) -> Value {
    Value::map([(a.clone(), b.clone()), (b.clone(), a.clone())])
}

fn permuted(value: &Value, permutation: &Value) -> Value {
    value.map_atoms(&|atom| permutation.get(atom).unwrap_or(atom).clone())
}

fn followed_by(first: &Value, second: &Value) -> Value {
    Value::map(first.pairs().into_iter().flatten().map(|(atom, image)| (atom, permuted(image, second))))
}

/// Splits each of `sets` into classes whose members no term reachable from `roots` tells apart.
///
/// Every operator but a few commutes with a renaming of atoms. So if those few are absent, and a swap
/// of two atoms leaves every constant in the terms as it is, it maps behaviours to behaviours.
pub fn interchangeable<'a>(
    program: &'a Program,
    roots: impl IntoIterator<Item = &'a Term>,
    sets: impl IntoIterator<Item = &'a Term>,
) -> Vec<Vec<Value>> {
    Machine::run(program, &[], |machine| {
        let Some(usage) = Usage::of(machine, roots.into_iter().collect()) else { return Vec::new() };
        let mut seen = HashSet::new();
        let mut classes: Vec<Vec<Value>> = Vec::new();
        for set in sets {
            let Some(Value::Set(elements)) = machine.small_value(set) else { continue };
            for atom in elements.iter().filter(|it| it.as_name().is_some() && seen.insert((*it).clone())) {
                match classes.iter_mut().find(|class| usage.cannot_tell(&class[0], atom)) {
                    Some(class) => class.push(atom.clone()),
                    None => classes.push(vec![atom.clone()]),
                }
            }
        }
        classes.retain(|class| class.len() > 1);
        program.order.exchanged.get_or_init(|| classes.concat());
        classes
    })
}

/// What a spec does that could tell atoms apart.
#[derive(Default)]
struct Usage {
    constants: HashSet<Value>,
    takes_lengths: bool,
    may_edit_strings: bool,
}

impl Usage {
    /// None if the terms depend on the order or the spelling of atoms in a way that we cannot bound.
    fn of<'a>(machine: &mut Machine<'a>, mut terms: Vec<&'a Term>) -> Option<Usage> {
        let (mut usage, mut visited) = (Usage::default(), HashSet::new());
        while let Some(term) = terms.pop() {
            if !visited.insert(term.identity()) {
                continue;
            }
            match &term.kind {
                Kind::Literal(_) | Kind::Shared(Store::Constant(_), _)
                    if let Some(value) = machine.small_value(term) =>
                {
                    usage.constants.insert(value);
                    continue;
                }
                Kind::Assert(condition, _) => {
                    terms.push(condition);
                    continue;
                }
                Kind::Record(keys, _) | Kind::Records(keys, _) => {
                    usage.constants.extend(keys.iter().cloned())
                }
                Kind::Call(routine, _) => terms.push(&machine.program.routines[*routine].body),
                Kind::Choose(binder) if !chooses_an_integer(binder) => return None,
                Kind::Unary(Unary::SetToSeq | Unary::ToString, _) => return None,
                Kind::Native(native, _) if native.tells_names_apart => return None,
                Kind::Unary(Unary::Len, _) => usage.takes_lengths = true,
                Kind::Binary(Binary::Slice, ..) => usage.may_edit_strings = true,
                Kind::Binary(Binary::Concat, a, b) => usage.may_edit_strings |= !is_tuple(a) && !is_tuple(b),
                _ => {}
            }
            terms.extend(term.kind.children());
        }
        Some(usage)
    }

    fn cannot_tell(&self, a: &Value, b: &Value) -> bool {
        let look_alike = match (a, b) {
            (Value::Str(a), Value::Str(b)) => {
                !self.may_edit_strings && (!self.takes_lengths || a.chars().count() == b.chars().count())
            }
            _ => matches!((a, b), (Value::Model(_), Value::Model(_))),
        };
        let swap = swap(a, b);
        look_alike && self.constants.iter().all(|constant| permuted(constant, &swap) == *constant)
    }
}

fn is_tuple(term: &Term) -> bool {
    matches!(term.unshared().kind, Kind::Record(..) | Kind::Literal(Value::Seq(_)))
}

/// Whether a `CHOOSE` is over an interval, or is the usual way to write a minimum or a maximum.
fn chooses_an_integer(choice: &Binder) -> bool {
    let is_chosen = |term: &Term| matches!(term.kind, Kind::Local(slot) if slot == choice.slot);
    match (&choice.set.unshared().kind, &choice.body.kind) {
        (Kind::Range(..), _) => true,
        (_, Kind::ForAll(each)) if each.set.span.text == choice.set.span.text => {
            matches!(&each.body.kind, Kind::AtMost(a, b) if is_chosen(a) || is_chosen(b))
        }
        _ => false,
    }
}
