//! What a spec sees outside itself: the environment, files, registers, and how far the search is.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hashbrown::HashMap;
use tlatrace_parser::input::Source;
use tlatrace_parser::tla::Data;
use tlatrace_traces::{Name, Value};

use crate::Progress;
use crate::tla::Environment;

pub struct World {
    pub environment: Environment,
    /// The folder of the root module.
    home: PathBuf,
    files: Mutex<Vec<Arc<DataFile>>>,
    registers: Mutex<HashMap<Value, Value>>,
    progress: Mutex<Option<Progress>>,
    /// Set by `TLCSet("exit", TRUE)`.
    pub wants_exit: AtomicBool,
    /// Set once a constant has a value that was drawn at random.
    pub has_random_constant: AtomicBool,
}

/// A file that the spec has read. Each is read once.
pub struct DataFile {
    /// The operator and its operands.
    pub request: (&'static str, Vec<Value>),
    pub name: Name,
    pub data: Data,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl World {
    pub fn new(module: &Path, environment: Environment) -> World {
        World {
            environment,
            home: module.parent().map(Path::to_owned).unwrap_or_default(),
            files: Mutex::default(),
            registers: Mutex::default(),
            progress: Mutex::default(),
            wants_exit: AtomicBool::new(false),
            has_random_constant: AtomicBool::new(false),
        }
    }

    /// The file that a spec calls `name`.
    ///
    /// A name from the spec's own text may also be beside the spec. One from the environment may not:
    /// a sample that lies there must never stand in for a log that is missing.
    pub fn source(&self, name: &str) -> Source {
        let Environment { folder, variables, log, .. } = &self.environment;
        if let Some(log) = log.as_ref().filter(|log| *log.name() == *name) {
            return log.clone();
        }
        let (plain, beside) = (folder.as_deref().unwrap_or(Path::new("")).join(name), self.home.join(name));
        let is_beside = !plain.exists() && beside.is_file() && variables.values().all(|value| value != name);
        Source::file(if is_beside { beside } else { plain })
    }

    pub fn files(&self) -> MutexGuard<'_, Vec<Arc<DataFile>>> {
        locked(&self.files)
    }

    pub fn registers(&self) -> MutexGuard<'_, HashMap<Value, Value>> {
        locked(&self.registers)
    }

    pub fn progress(&self) -> MutexGuard<'_, Option<Progress>> {
        locked(&self.progress)
    }
}
