//! Long collections, which are trees, against plain lists that undergo the same random edits.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use tlatrace_traces::{Fidelity, Items, Op, Update, Value, name};

const ANY_EFFORT: usize = usize::MAX;

fn number(random: &mut Rng, below: i64) -> Value {
    Value::Int(random.i64(0..below))
}

/// Checks an edited value against one of the same content that was built at once.
#[track_caller]
fn assert_alike(edited: &Value, plain: &Value) {
    assert!(edited == plain && edited.cmp(plain).is_eq());
    assert_eq!(edited.fingerprint(), plain.fingerprint());
    assert_eq!(edited.is_bag(), plain.is_bag());
    assert_eq!(edited.to_string(), plain.to_string());
    assert_eq!(edited.weight(1 << 20, 5), plain.weight(1 << 20, 5));
}

/// Any of the `versions`, and as often one so recent that the next remembers the edits since.
fn earlier<'a, T>(random: &mut Rng, versions: &'a [T]) -> &'a T {
    let oldest = if random.bool() { 0 } else { versions.len().saturating_sub(8) };
    &versions[random.usize(oldest..versions.len())]
}

fn differing_keys(a: &Value, b: &Value) -> Vec<Value> {
    let keys: BTreeSet<Value> = a.pairs().unwrap().chain(b.pairs().unwrap()).map(|(key, _)| key).collect();
    keys.into_iter().filter(|key| a.get(key) != b.get(key)).collect()
}

#[test]
fn sequences_are_edited_and_compared_as_lists_are() {
    for seed in 0..12 {
        let mut random = Rng::with_seed(seed);
        let start: Vec<Value> = (0..seed * 60).map(|_| number(&mut random, 3)).collect();
        let mut versions = vec![(Items::new(start.clone()), start)];
        for _ in 0..400 {
            let (items, mut list) =
                versions[random.usize(versions.len().saturating_sub(3)..versions.len())].clone();
            let (place, value) = (random.usize(..=list.len()), number(&mut random, 3));
            let items = match random.u8(..12) {
                0 | 1 if place < list.len() => (items.replaced(place, value.clone()), list[place] = value).0,
                2 if place < list.len() => (items.removed(place), list.remove(place)).0,
                3 => (items.inserted(place, value.clone()), list.insert(place, value)).0,
                4 if list.len() > 4 => {
                    let kept = random.usize(..3)..list.len() - random.usize(..3);
                    list = list[kept.clone()].to_vec();
                    items.slice(kept)
                }
                _ => (items.inserted(list.len(), value.clone()), list.push(value)).0,
            };
            assert_eq!(
                (items.len(), items.at(place), items.last()),
                (list.len(), list.get(place), list.last())
            );
            assert!(items.each().eq(&list) && *items == *list);
            let (other, other_list) = earlier(&mut random, &versions);
            assert_eq!(items.cmp(other), (list.len(), &list).cmp(&(other_list.len(), other_list)));
            assert!(!items.has_grown_from(other) || list.starts_with(other_list));
            let (ours, theirs) = (Value::Seq(items.clone()), Value::Seq(other.clone()));
            assert_eq!(ours.differing_keys(&theirs, ANY_EFFORT).unwrap(), differing_keys(&ours, &theirs));
            assert_eq!(theirs.differing_keys(&ours, ANY_EFFORT).unwrap(), differing_keys(&ours, &theirs));
            assert_alike(&ours, &Value::seq(list.clone()));
            versions.push((items, list));
        }
    }
}

#[test]
fn sets_and_functions_are_edited_and_compared_as_ordered_maps_are() {
    for seed in 0..12 {
        let mut random = Rng::with_seed(seed);
        let start: BTreeMap<Value, Value> = (1..seed as i64 * 50).map(|key| (key.into(), 0.into())).collect();
        let mut versions = vec![(Value::map(start.clone()), Items::new(start.keys().cloned()), start)];
        for _ in 0..400 {
            let (mut function, mut set, mut plain) = versions[versions.len() - 1].clone();
            let (key, value) = (number(&mut random, 60 + 60 * seed as i64), number(&mut random, 2));
            if random.u8(..3) == 0 {
                function = function.without_key(&key).unwrap();
                set = set.search(&key).map_or(set.clone(), |place| set.removed(place));
                plain.remove(&key);
            } else {
                function = function.with_pair(&key, value.clone()).unwrap();
                set = set.search(&key).map_or_else(|place| set.inserted(place, key.clone()), |_| set.clone());
                plain.insert(key, value);
            }
            assert_alike(&function, &Value::map(plain.clone()));
            assert_alike(&Value::Set(set.clone()), &Value::set(plain.keys().cloned()));
            let (other, other_set, other_plain) = earlier(&mut random, &versions);
            assert_eq!(function.differing_keys(other, ANY_EFFORT).unwrap(), differing_keys(&function, other));
            let lone = [(&plain, other_plain), (other_plain, &plain)]
                .map(|(a, b)| a.keys().filter(|key| !b.contains_key(key)).cloned().collect::<Vec<_>>());
            assert_eq!(set.differing_elements(other_set, ANY_EFFORT).unwrap(), lone);
            assert_eq!(
                other.differing_keys(&function, ANY_EFFORT).unwrap(),
                differing_keys(&function, other)
            );
            assert!(other_set.differing_elements(&set, ANY_EFFORT).unwrap().iter().eq(lone.iter().rev()));
            versions.push((function, set, plain));
        }
    }
}

#[test]
fn an_edit_and_its_discovery_do_not_cost_the_size() {
    let long = (0..100_000).fold(Items::new([]), |items, at| items.inserted(at, Value::Int(2 * at as i64)));
    let edited = long.inserted(50_000, Value::Int(99_999));
    assert!(edited.unshared_size() < 200);
    assert_eq!(long.differing_elements(&edited, 500), Some([vec![], vec![Value::Int(99_999)]]));
    assert_eq!(Value::Seq(long).differing_keys(&Value::Seq(edited), 500), None, "half the places moved");
}

#[test]
fn ranges_of_integers_are_what_they_say() {
    for (low, high) in [(1, 0), (5, -5), (1, 40), (0, 40), (1, 700), (30, 90), (-3, 50), (900, 950), (1, 33)]
    {
        assert_alike(&Value::Set(Items::integers(low..=high)), &Value::set((low..=high).map(Value::Int)));
    }
}

/// A message, and what JSON keeps of it.
fn message(random: &mut Rng) -> (Value, Value) {
    let (node, slot, shape) = (["a", "b", "c"][random.usize(..3)], number(random, 80), random.u8(..3));
    let write = |node: Value| match shape {
        0 => Value::record([(name!("node"), node), (name!("slot"), slot.clone())]),
        1 => Value::seq([node, slot.clone()]),
        _ => Value::record([(name!("at"), slot.clone()), (name!("node"), node)]),
    };
    (
        write(if random.u8(..9) == 0 { Value::string(node) } else { Value::model(node) }),
        write(Value::string(node)),
    )
}

#[test]
fn a_logged_element_is_found_among_many() {
    let mut random = Rng::with_seed(1);
    let Value::Set(set) = Value::set((0..500).map(|_| message(&mut random).0)) else { unreachable!() };
    for _ in 0..300 {
        let seen = message(&mut random).1;
        let scanned: Vec<_> = set.iter().filter(|it| Fidelity::Json.matches(it, &seen)).collect();
        assert_eq!(Fidelity::Json.matching(&set, &seen), scanned);
    }
}

#[test]
fn logged_updates_of_long_values_fit_just_the_step_that_they_tell() {
    let mut random = Rng::with_seed(2);
    let fresh = |at: i64, node: Value| Value::record([(name!("node"), node), (name!("slot"), at.into())]);
    let (mut set, mut list, mut bag) = (Vec::new(), Vec::new(), Value::seq([]));
    for at in 0..150 {
        let (slot, other) = (at * 7 % 150, 150 + random.i64(0..9));
        let [actual, wrong] = [slot, other].map(|slot| fresh(slot, Value::model("n")));
        let args = vec![fresh(slot, Value::string("n"))];
        let fits = |op, before: &Value, after: Value| {
            let update = Update { variable: name!("x"), path: Vec::new(), op, args: args.clone() };
            Update::all_lead(&[update], before.clone(), &after, None)
        };
        for (element, is_told) in [(&actual, true), (&wrong, false)] {
            let with = |all: &[Value]| all.iter().chain([element]).cloned().collect::<Vec<_>>();
            assert_eq!(fits(Op::AddElement, &Value::set(set.clone()), Value::set(with(&set))), is_told);
            assert_eq!(fits(Op::RemoveElement, &Value::set(with(&set)), Value::set(set.clone())), is_told);
            assert_eq!(fits(Op::AppendElement, &Value::seq(list.clone()), Value::seq(with(&list))), is_told);
            assert_eq!(fits(Op::AddToBag, &bag, bag.with_pair(element, 1.into()).unwrap()), is_told);
            assert_eq!(
                fits(Op::RemoveFromBag, &bag.with_pair(element, 1.into()).unwrap(), bag.clone()),
                is_told
            );
        }
        bag = bag.with_pair(&actual, 1.into()).unwrap();
        set.push(actual.clone());
        list.push(actual);
    }
}
