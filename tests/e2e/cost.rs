//! The evaluator's shortcuts and its profile.
