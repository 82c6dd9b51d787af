//! What happened to the ensemble, for its operator.
