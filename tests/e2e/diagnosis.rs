//! What happened to an ensemble.
