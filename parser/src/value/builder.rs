//! Assembles collections for the value parsers, and holds them to the limits.
//!
//! Elements wait on one stack, so a collection costs one allocation. Functions whose keys are
//! written alike share one sorted domain, so each shape of record is sorted once.

use hashbrown::HashMap;
use tlatrace_traces::{Items, Value};

use crate::limits;

/// Larger domains, and more shapes, are not worth remembering.
const SHAPE_KEYS: usize = 64;
const SHAPES: usize = 4096;

const LARGE_INTERVAL: usize = 1000;

#[derive(Default)]
pub(crate) struct Builder {
    values: Vec<Value>,
    keys: Vec<Value>,
    shapes: HashMap<Box<[Value]>, Shape>,
    depth: usize,
    interval_elements: usize,
    large_interval_elements: usize,
    /// The keys of outermost functions, as written, while someone asks for them.
    pub(crate) outer_keys: Option<Vec<Value>>,
}

/// Where a collection's elements start on the stacks.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    values: usize,
    keys: usize,
}

struct Shape {
    domain: Items,
    /// For each key of the domain, its place as written.
    places: Vec<usize>,
}

impl Builder {
    /// Renews the allowance for intervals, and returns how much of it was used.
    pub(crate) fn begin_state(&mut self) -> usize {
        std::mem::take(&mut self.interval_elements)
    }

    /// Forgets what a failed parse left behind.
    pub(crate) fn begin_value(&mut self) {
        self.values.clear();
        self.keys.clear();
        self.depth = 0;
    }

    /// Runs a parse that may fail without harm to the one under way.
    pub(super) fn aside<T>(&mut self, parse: impl FnOnce(&mut Builder) -> T) -> T {
        let (start, depth) = (self.mark(), self.depth);
        let parsed = parse(self);
        self.truncate(start);
        self.depth = depth;
        parsed
    }

    fn truncate(&mut self, start: Mark) {
        self.keys.truncate(start.keys);
        self.values.truncate(start.values);
    }

    #[inline]
    pub(super) fn descend(&mut self) -> Result<(), String> {
        self.depth += 1;
        if self.depth > limits::NESTING {
            return Err(format!("the value nests more than {} deep", limits::NESTING));
        }
        Ok(())
    }

    #[inline]
    pub(super) fn ascend(&mut self) {
        self.depth -= 1;
    }

    #[inline]
    pub(super) fn mark(&self) -> Mark {
        Mark { values: self.values.len(), keys: self.keys.len() }
    }

    #[inline]
    pub(super) fn push(&mut self, value: Value) {
        self.values.push(value);
    }

    #[inline]
    pub(super) fn push_key(&mut self, key: Value) {
        self.keys.push(key);
    }

    pub(super) fn sequence(&mut self, start: Mark) -> Value {
        Value::Seq(Items::new(self.values.drain(start.values..)))
    }

    pub(super) fn set(&mut self, start: Mark) -> Value {
        if self.values[start.values..].is_sorted_by(|a, b| a < b) {
            return Value::Set(Items::new(self.values.drain(start.values..)));
        }
        Value::set(self.values.drain(start.values..))
    }

    pub(super) fn function(&mut self, start: Mark) -> Result<Value, String> {
        let (keys, values) = (&self.keys[start.keys..], &mut self.values[start.values..]);
        if let (1, Some(outer)) = (self.depth, &mut self.outer_keys) {
            outer.extend_from_slice(keys);
        }
        let function = match self.shapes.get(keys) {
            Some(shape) => shape.fill(values),
            None => {
                let shape = Shape::of(keys)?;
                let function = shape.fill(values);
                if self.shapes.len() == SHAPES {
                    self.shapes.clear();
                }
                if keys.len() <= SHAPE_KEYS {
                    self.shapes.insert(keys.into(), shape);
                }
                function
            }
        };
        self.truncate(start);
        Ok(function)
    }

    pub(super) fn interval(&mut self, low: &Value, high: &Value) -> Result<Value, String> {
        let too_large = || {
            let (low, high, limit) = (low.brief(24), high.brief(24), limits::INTERVAL_ELEMENTS);
            format!("{low}..{high} is too large: the intervals of one state may hold {limit} integers")
        };
        let (&Value::Int(low), &Value::Int(high)) = (low, high) else {
            return Err(too_large());
        };
        let size = usize::try_from((i128::from(high) - i128::from(low) + 1).max(0)).unwrap_or(usize::MAX);
        self.interval_elements = self.interval_elements.saturating_add(size);
        if self.interval_elements > limits::INTERVAL_ELEMENTS {
            return Err(too_large());
        }
        self.large_interval_elements += if size > LARGE_INTERVAL { size } else { 0 };
        if self.large_interval_elements > limits::LARGE_INTERVAL_ELEMENTS {
            return Err(format!(
                "the file's large intervals hold more than {} integers",
                limits::LARGE_INTERVAL_ELEMENTS
            ));
        }
        Ok(Value::Set(Items::new((0..size).map(|step| Value::Int(low + step as i64)))))
    }
}

impl Shape {
    fn of(keys: &[Value]) -> Result<Shape, String> {
        let mut places: Vec<usize> = (0..keys.len()).collect();
        places.sort_by_key(|&place| &keys[place]);
        if let Some(pair) = places.windows(2).find(|pair| keys[pair[0]] == keys[pair[1]]) {
            return Err(format!("the key {} occurs twice", keys[pair[0]].brief(60)));
        }
        Ok(Shape { domain: Items::new(places.iter().map(|&place| keys[place].clone())), places })
    }

    fn fill(&self, values: &mut [Value]) -> Value {
        let take = |&place: &usize| std::mem::replace(&mut values[place], Value::Bool(false));
        Value::function(self.domain.clone(), self.places.iter().map(take))
    }
}
