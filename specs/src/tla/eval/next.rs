//! The next state, while an action is being evaluated.

use tlatrace_traces::Value;

/// What an action has said of a variable so far.
#[derive(Clone)]
pub enum Next {
    Open,
    Unchanged,
    Is(Value),
}
