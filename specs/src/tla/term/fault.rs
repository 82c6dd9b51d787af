//! Why a term has no value.

use std::fmt::{self, Display};

use tlatrace_traces::{Position, Value};

use crate::SpecError;

/// Boxed, so that a result is no larger than a value.
pub type Evaluated<T> = Result<T, Box<Fault>>;

#[derive(Clone, Debug)]
pub struct Fault {
    pub cause: Cause,
    pub at: Position,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The spec is at fault: TLC would stop here too.
    Wrong,
    /// One of our limits is passed.
    Limit,
    /// The term may have a value, but we cannot compute it.
    Unsupported,
}

impl Fault {
    #[cold]
    pub fn wrong(at: Position, message: impl Display) -> Box<Fault> {
        Box::new(Fault { cause: Cause::Wrong, at, message: message.to_string() })
    }

    #[cold]
    pub fn limit(at: Position, message: impl Display) -> Box<Fault> {
        Box::new(Fault { cause: Cause::Limit, at, message: message.to_string() })
    }

    #[cold]
    pub fn unsupported(at: Position, message: impl Display) -> Box<Fault> {
        Box::new(Fault { cause: Cause::Unsupported, at, message: message.to_string() })
    }

    #[cold]
    pub fn expected(at: Position, what: &str, found: &Value) -> Box<Fault> {
        match found {
            Value::BigInt(_) if what == "an integer" => {
                Fault::unsupported(at, format_args!("{} is too large to compute with", shown(found)))
            }
            _ => Fault::wrong(at, format_args!("expected {what}, found {}", shown(found))),
        }
    }
}

/// A value, cut to fit in a message.
pub fn shown(value: &Value) -> String {
    value.brief(120)
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.at, self.message)
    }
}

impl From<Box<Fault>> for SpecError {
    fn from(fault: Box<Fault>) -> SpecError {
        match fault.cause {
            Cause::Wrong | Cause::Limit => SpecError::Invalid(fault.to_string()),
            Cause::Unsupported => SpecError::Unsupported(fault.to_string()),
        }
    }
}
