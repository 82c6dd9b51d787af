//! The updates of an event log: what one step did to one variable.
//!
//! The operations are those of the format by Cirstea, Kuppe, Loillier and Merz. Their arguments
//! come from JSON, so elements and keys are found by [`Fidelity::Json`], and so is the result
//! compared.

use crate::{Fidelity, Name, Value};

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
        self.rewrite(before, |at| (*at == key).then(|| part.clone()))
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
                let gone = arg(0)?;
                Ok(Value::set(
                    self.elements(before)?.iter().filter(|element| !JSON.matches(element, gone)).cloned(),
                ))
            }
            Op::AddElementToBag | Op::AddToBag => self.count(before, arg(0)?, 1),
            Op::RemoveElementFromBag | Op::RemoveFromBag => self.count(before, arg(0)?, -1),
            Op::AppendElement => match before {
                Value::Seq(items) => Ok(Value::seq(items.iter().chain([arg(0)?]).cloned())),
                _ => Err(self.needs("a sequence", before)),
            },
            Op::ResetKey | Op::SetKey => {
                let (key, value) =
                    (arg(0)?, if self.op == Op::SetKey { arg(1)?.clone() } else { Value::nil() });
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
        let old = self.elements(set)?;
        let new = added.iter().filter(|new| !old.iter().any(|old| JSON.matches(old, new)));
        Ok(Value::set(old.iter().chain(new).cloned()))
    }

    fn count(&self, bag: &Value, element: &Value, by: i64) -> Result<Value, UpdateError> {
        let pairs = bag.pairs().ok_or_else(|| self.needs("a bag", bag))?;
        let (key, count) = match entry(bag, element) {
            Some((key, count)) => (key, self.integer(count)?.saturating_add(by)),
            None if by > 0 => (element.clone(), by),
            None => return Ok(bag.clone()),
        };
        let kept = (count > 0 || self.op != Op::RemoveFromBag).then(|| (key.clone(), Value::Int(count)));
        Ok(Value::map(pairs.filter(|(at, _)| *at != key).map(|(at, count)| (at, count.clone())).chain(kept)))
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
    exact.or_else(|| function.pairs()?.find(|(at, _)| JSON.key_matches(at, key)))
}
