//! The first stage: from the paths that a user names to the runs that they hold.

mod find;
mod job;
mod pipe;
pub mod selection;

pub use find::{Inputs, Reading};
pub use job::Job;
