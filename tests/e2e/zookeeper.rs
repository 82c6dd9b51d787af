//! Checking ZooKeeper ensembles: real recordings, and copies of them that are altered in known ways.

mod acked;
mod alarms;
mod corpus;
mod damage;
mod data;
mod forgeries;
mod gaps;
mod layouts;
mod members;
mod recording;
mod snapshots;
mod verdicts;
