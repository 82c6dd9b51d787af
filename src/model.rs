//! The second stage: choosing the model, from the arguments and from the input.

mod given;
mod loaded;
pub mod recognise;
mod surroundings;

pub use given::{Given, ModelArgs};
pub use loaded::Model;
pub(crate) use loaded::with_spec;
pub use surroundings::Surroundings;
