//! The updates of an event log: what one step did to one variable.
//!
//! The operations are those of the format by Cirstea, Kuppe, Loillier and Merz. Their arguments
//! come from JSON, so elements and keys are found by [`Fidelity::Json`], and so is the result
//! compared.

use crate::value::SHORT;
use crate::{Fidelity, Items, Name, Value};

/// One operation on a variable, or on a part of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Update {
    /// The variable.
    pub variable: Name,
    /// The keys that lead to the part; empty for the whole.
    pub path: Vec<Value>,
    /// What is done to the part.
    pub op: Op,
    /// At least [`Op::arity`] arguments.
    pub args: Vec<Value>,
}

macro_rules! ops {
    ($($(#[$doc:meta])* $op:ident / $arity:literal,)*) => {
        /// The operations, under the names that logs use.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Op {
            $($(#[$doc])* $op,)*
        }

        impl Op {
            /// The operation with this name.
            pub fn named(name: &str) -> Option<Op> {
                match name {
                    $(stringify!($op) => Some(Op::$op),)*
                    _ => None,
                }
            }

            /// The name that logs use.
            pub fn name(self) -> &'static str {
                match self {
                    $(Op::$op => stringify!($op),)*
                }
            }

            /// How many arguments it reads.
            pub fn arity(self) -> usize {
                match self {
                    $(Op::$op => $arity,)*
                }
            }
        }
    };
}

ops! {
    /// Back to the value in the initial state.
    Init / 0,
    /// Replaced by the argument.
    Update / 1,
    /// A set gains an element.
    AddElement / 1,
    /// A set gains the elements of a list.
    AddElements / 1,
    /// A set loses an element.
    RemoveElement / 1,
    /// A set becomes empty.
    Clear / 0,
    /// An element's count in a bag goes up.
    AddElementToBag / 1,
    /// An element's count in a bag goes down; at zero it stays in the domain.
    RemoveElementFromBag / 1,
    /// A bag gains a copy of an element.
    AddToBag / 1,
    /// A bag loses a copy of an element; at zero it leaves the domain.
    RemoveFromBag / 1,
    /// A bag becomes empty.
    ClearBag / 0,
    /// A sequence gains a last element.
    AppendElement / 1,
    /// A key's value becomes [`Value::nil`].
    ResetKey / 1,
    /// A key's value becomes the second argument.
    SetKey / 2,
    /// The fields that the argument has take its values.
    UpdateRec / 1,
    /// The fields that the initial value has take its values.
    InitRec / 0,
    /// An integer goes up.
    Add / 1,
    /// An integer goes down.
    Sub / 1,
    /// Nothing changes.
    Unchanged / 0,
}

/// Why an update does not apply to a value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{op} on {variable} needs {wanted}, and found {found}")]
pub struct UpdateError {
    op: &'static str,
    variable: Name,
    wanted: String,
    found: String,
}

const JSON: Fidelity = Fidelity::Json;

impl Update {
    /// Whether the result depends on the variable's initial value.
    pub fn reads_initial(&self) -> bool {
        matches!(self.op, Op::Init | Op::InitRec)
    }

    /// The variable's value after this update, given its value before and in the initial state.
    pub fn apply(&self, before: &Value, initial: Option<&Value>) -> Result<Value, UpdateError> {
        self.apply_at(&self.path, before, initial)
    }

    /// Whether `updates`, applied in order to `before`, give what a log would write for `after`.
    pub fn all_lead(updates: &[Update], before: Value, after: &Value, initial: Option<&Value>) -> bool {
        let updated = updates.iter().try_fold(before, |value, update| update.apply(&value, initial));
        updated.is_ok_and(|updated| JSON.matches(after, &updated))
    }

    fn apply_at(
        &self,
        path: &[Value],
        before: &Value,
        initial: Option<&Value>,
    ) -> Result<Value, UpdateError> {
        let Some((step, rest)) = path.split_first() else {
            return self.operate(before, initial);
        };
        let (key, part) = entry(before, step)
            .ok_or_else(|| self.needs(&format!("a function with the key {step}"), before))?;
        let part = self.apply_at(rest, part, initial.and_then(|initial| Some(entry(initial, step)?.1)))?;
        before.with_pair(&key, part).ok_or_else(|| self.needs("a function", before))
    }

    fn operate(&self, before: &Value, initial: Option<&Value>) -> Result<Value, UpdateError> {
        let arg = |at: usize| {
            self.args.get(at).ok_or_else(|| self.needs("more arguments", &Value::seq(self.args.clone())))
        };
        let initial = || initial.ok_or_else(|| self.needs("a part that the initial state has", before));
        match self.op {
            Op::Init => initial().cloned(),
            Op::Update => arg(0).cloned(),
            Op::Unchanged => Ok(before.clone()),
            Op::Clear | Op::ClearBag => Ok(Value::seq([])),
            Op::AddElement => self.union(before, std::slice::from_ref(arg(0)?)),
            Op::AddElements => self.union(before, self.elements(arg(0)?)?),
            Op::RemoveElement => {
                let set = self.as_set(before)?;
                let gone = JSON.matching(&set, arg(0)?).into_iter().filter_map(|it| set.search(it).ok());
                Ok(Value::Set(gone.rev().fold(set.clone(), |left, place| left.removed(place))))
            }
            Op::AddElementToBag | Op::AddToBag => self.count(before, arg(0)?, 1),
            Op::RemoveElementFromBag | Op::RemoveFromBag => self.count(before, arg(0)?, -1),
            Op::AppendElement => match before {
                Value::Seq(items) => Ok(Value::Seq(items.inserted(items.len(), arg(0)?.clone()))),
                _ => Err(self.needs("a sequence", before)),
            },
            Op::ResetKey | Op::SetKey => {
                let (key, value) =
                    (arg(0)?, if self.op == Op::SetKey { arg(1)?.clone() } else { Value::nil() });
                if before.pairs().is_some_and(|pairs| pairs.len() > SHORT) {
                    let changed = entry(before, key).and_then(|(key, _)| before.with_pair(&key, value));
                    return Ok(changed.unwrap_or_else(|| before.clone()));
                }
                self.rewrite(before, |at| JSON.key_matches(at, key).then(|| value.clone()))
            }
            Op::UpdateRec | Op::InitRec => {
                let fields = if self.op == Op::InitRec { initial()? } else { arg(0)? };
                fields.pairs().ok_or_else(|| self.needs("a record", fields)).map(drop)?;
                self.rewrite(before, |at| entry(fields, at).map(|(_, value)| value.clone()))
            }
            Op::Add | Op::Sub => {
                let (number, by) = (self.integer(before)?, self.integer(arg(0)?)?);
                let result = if self.op == Op::Add { number.checked_add(by) } else { number.checked_sub(by) };
                result.map(Value::Int).ok_or_else(|| self.needs("a result within 64 bits", before))
            }
        }
    }

    fn union(&self, set: &Value, added: &[Value]) -> Result<Value, UpdateError> {
        let old = self.as_set(set)?;
        let new: Vec<_> = added.iter().filter(|new| JSON.matching(&old, new).is_empty()).collect();
        if new.len() > SHORT {
            return Ok(Value::set(old.each().chain(new).cloned()));
        }
        Ok(Value::Set(new.into_iter().fold(old, |set, element| match set.search(element) {
            Ok(_) => set,
            Err(place) => set.inserted(place, element.clone()),
        })))
    }

    fn count(&self, bag: &Value, element: &Value, by: i64) -> Result<Value, UpdateError> {
        let no_bag = || self.needs("a bag", bag);
        bag.pairs().map(drop).ok_or_else(no_bag)?;
        let (key, count) = match entry(bag, element) {
            Some((key, count)) => (key, self.integer(count)?.saturating_add(by)),
            None if by > 0 => (element.clone(), by),
            None => return Ok(bag.clone()),
        };
        let is_kept = count > 0 || self.op != Op::RemoveFromBag;
        if is_kept { bag.with_pair(&key, Value::Int(count)) } else { bag.without_key(&key) }
            .ok_or_else(no_bag)
    }

    /// The function with `new`'s value at each key for which it has one.
    fn rewrite(&self, function: &Value, new: impl Fn(&Value) -> Option<Value>) -> Result<Value, UpdateError> {
        let pairs = function.pairs().ok_or_else(|| self.needs("a function", function))?;
        let values = pairs.map(|(key, old)| new(&key).unwrap_or_else(|| old.clone()));
        Ok(match function {
            Value::Map(map) => Value::function(map.keys().clone(), values),
            _ => Value::seq(values),
        })
    }

    /// An earlier update may have left a JSON array where the spec has a set.
    fn elements<'a>(&self, set: &'a Value) -> Result<&'a [Value], UpdateError> {
        match set {
            Value::Set(items) | Value::Seq(items) => Ok(items),
            _ => Err(self.needs("a set", set)),
        }
    }

    fn as_set(&self, set: &Value) -> Result<Items, UpdateError> {
        match set {
            Value::Set(elements) => Ok(elements.clone()),
            _ => self.as_set(&Value::set(self.elements(set)?.iter().cloned())),
        }
    }

    fn integer(&self, value: &Value) -> Result<i64, UpdateError> {
        match value {
            Value::Int(number) => Ok(*number),
            _ => Err(self.needs("an integer", value)),
        }
    }

    fn needs(&self, wanted: &str, found: &Value) -> UpdateError {
        UpdateError {
            op: self.op.name(),
            variable: self.variable,
            wanted: wanted.to_owned(),
            found: found.brief(80),
        }
    }
}

/// The key of `function` that a log writes as `key`, with its value.
fn entry<'a>(function: &'a Value, key: &Value) -> Option<(Value, &'a Value)> {
    let exact = function.get(key).map(|value| (key.clone(), value));
    exact.or_else(|| match function {
        Value::Map(map) => {
            JSON.matching_key(map.keys(), key).and_then(|key| Some((key.clone(), function.get(key)?)))
        }
        _ if matches!(key, Value::Str(_)) => function.pairs()?.find(|(at, _)| JSON.key_matches(at, key)),
        _ => None,
    })
}
