//! What a spec finds outside its own folder: library modules and environment variables.

use std::collections::BTreeMap;
use std::env;
use std::ffi::OsString;
use std::path::PathBuf;

use tlatrace_specs::tla::Environment;

/// The Java property that TLC takes its search path from.
const PROPERTY: &str = "TLA-Library";

#[derive(clap::Args, Clone, Debug, Default)]
pub struct Surroundings {
    /// A folder to search for modules; the variable TLA_LIBRARY may list more
    #[arg(long, value_name = "DIR")]
    pub lib: Vec<PathBuf>,

    /// The same as TLC takes it: -DTLA-Library=DIR:DIR
    #[arg(short = 'D', value_name = "TLA-Library=DIRS", value_parser = library_property)]
    pub library_lists: Vec<OsString>,

    /// What `IOEnv` has on top of this process's own environment.
    #[arg(skip)]
    pub env: BTreeMap<String, String>,

    /// Where the relative names of files that a spec reads start, if not in the working folder.
    #[arg(skip)]
    pub folder: Option<PathBuf>,
}

impl Surroundings {
    pub fn environment(&self) -> Environment {
        let mut environment = Environment::of_process();
        environment.variables.extend(self.env.clone());
        (environment.libraries, environment.folder) = (self.search_path(), self.folder.clone());
        environment
    }

    /// The folders to search after the spec's own, in order.
    fn search_path(&self) -> Vec<PathBuf> {
        let variables = [PROPERTY, "TLA_LIBRARY"].into_iter().filter_map(env::var_os);
        let lists: Vec<OsString> = self.library_lists.iter().cloned().chain(variables).collect();
        let listed = lists.iter().flat_map(env::split_paths).filter(|folder| !folder.as_os_str().is_empty());
        self.lib.iter().cloned().chain(listed).collect()
    }
}

fn library_property(text: &str) -> Result<OsString, String> {
    match text.split_once('=') {
        Some((PROPERTY, folders)) => Ok(folders.into()),
        _ => Err(format!("the only Java property that applies here is {PROPERTY}=DIRS")),
    }
}
