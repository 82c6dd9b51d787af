//! Checking ZooKeeper ensembles: real recordings, and copies of them that are altered in known ways.

mod damage;
mod data;
mod forgeries;
mod gaps;
mod layouts;
mod recording;
mod verdicts;
