//! The evaluator, through the `Spec` trait, on small specs.

mod actions;
mod agreement;
mod explanations;
mod expressions;
mod library;
mod limits;
mod models;
mod queries;
mod support;
mod symmetry;
mod walks;
