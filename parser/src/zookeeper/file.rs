//! One file of an ensemble, as reading leaves it.

use std::path::PathBuf;

use tlatrace_traces::Name;
use tlatrace_traces::zookeeper::Sid;

use super::disk::Data;
use super::log::Log;

/// One file of an ensemble.
#[derive(Debug)]
pub struct File {
    pub(super) name: Name,
    pub(super) path: PathBuf,
    pub(super) kind: Kind,
}

#[derive(Debug)]
pub(super) enum Kind {
    Log(Log),
    Data(Data),
    MyId(Sid),
}
