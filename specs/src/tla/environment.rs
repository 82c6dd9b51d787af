//! What a model is loaded with, besides its module and its configuration.

use std::collections::BTreeMap;
use std::path::PathBuf;

use tlatrace_parser::input::Source;

/// Where modules and files are looked for, and what `IOEnv` is.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Environment {
    /// Folders in which to look for modules that are not beside the spec.
    pub libraries: Vec<PathBuf>,
    /// The environment variables that the spec sees.
    pub variables: BTreeMap<String, String>,
    /// What the names of the files that the spec reads are relative to, if not the current folder.
    pub folder: Option<PathBuf>,
    /// What the spec gets when it reads the file of this source's name.
    pub log: Option<Source>,
}

impl Environment {
    /// The variables of this process.
    pub fn of_process() -> Environment {
        let text = |(name, value): (std::ffi::OsString, std::ffi::OsString)| {
            Some((name.into_string().ok()?, value.into_string().ok()?))
        };
        Environment { variables: std::env::vars_os().filter_map(text).collect(), ..Environment::default() }
    }
}
