//! Whether the spec allows a history.

mod replicas;
