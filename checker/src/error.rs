//! The one error of every check.

use std::convert::Infallible;

use tlatrace_specs::SpecError;
use tlatrace_traces::Position;

/// Why a run could not be checked.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CheckError<E = Infallible> {
    /// The observations could not be read.
    #[error(transparent)]
    Input(E),
    /// The spec could not be evaluated.
    #[error(transparent)]
    Spec(#[from] SpecError),
    /// The options name an action or an invariant that the spec does not have.
    #[error("{0}")]
    Unknown(String),
    /// The input's variables are not the spec's.
    #[error("{0}: {1}")]
    Foreign(Position, String),
}
