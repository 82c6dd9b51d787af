//! What happened to an ensemble.

mod bugs;
mod causes;
mod incidents;
mod reading;
mod reports;
mod script;
