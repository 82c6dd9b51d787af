//! What happened to an ensemble.

mod bugs;
mod causes;
mod clients;
mod incidents;
mod pastes;
mod reading;
mod reports;
mod script;
