//! How inputs are to be checked: the options that `check` and a gate's sets share.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::{Result, bail};
use tlatrace_checker::Options;
use tlatrace_specs::SpecError;
use tlatrace_traces::Name;

use crate::inputs::Reading;
use crate::model::{Given, Surroundings};

#[derive(clap::Args, Clone, Debug, Default)]
pub struct Settings {
    /// zab, zab-fle-sync, zk-3.7 or a .tla file [default: the built-in spec that the input fits]
    #[arg(long, value_name = "NAME|FILE.tla")]
    pub spec: Option<PathBuf>,

    /// A TLC .cfg or Toolbox .launch file [default for a built-in spec: the input's servers, no bounds]
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,

    #[command(flatten)]
    pub surroundings: Surroundings,

    /// Rules that turn a program's own log lines into the spec's actions
    #[arg(long, value_name = "FILE.toml", requires = "spec", conflicts_with = "trace_env")]
    pub map: Option<PathBuf>,

    /// The spec is a trace spec: run it on each PATH in turn, with the path in this environment variable
    #[arg(long, value_name = "NAME", requires = "spec")]
    pub trace_env: Option<String>,

    /// The invariants to check [default: the config's, or all that are built in]
    #[arg(long, value_name = "all|none|A,B", value_delimiter = ',')]
    pub invariants: Option<Vec<String>>,

    /// The properties to check [default: the config's]
    #[arg(long, value_name = "all|none|A,B", value_delimiter = ',')]
    pub properties: Option<Vec<String>>,

    /// Actions that are never logged, and may happen between any two events
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub hidden: Vec<String>,

    /// Variables of the input to leave out
    #[arg(long, value_name = "VAR,VAR", value_delimiter = ',')]
    pub ignore: Vec<String>,

    /// How many states the search may keep at a stretch before it says `inconclusive` [default: 1000000]
    #[arg(long, value_name = "STATES", value_parser = clap::value_parser!(u64).range(1..))]
    pub budget: Option<u64>,

    /// Check event logs that have a `clock` one by one, instead of merging them into one run
    #[arg(long)]
    pub separate: bool,

    /// Allow ZooKeeper none of its known, harmless differences from the spec
    #[arg(long)]
    pub strict: bool,

    /// Which ZooKeeper server wrote a file, a folder or a container's lines, where they do not say
    #[arg(long, value_name = "ID=PATH")]
    pub myid: Vec<MyId>,

    /// How many voting servers the ZooKeeper ensemble has [default: those that its logs mention]
    #[arg(long, value_name = "N")]
    pub servers: Option<NonZeroUsize>,

    /// The writes that ZooKeeper's clients were told are committed, as JSON lines with `zxid` and `path`
    #[arg(long, value_name = "FILE")]
    pub acked: Option<PathBuf>,

    /// Say which of a .tla spec's invariants and actions take the time
    #[arg(long)]
    pub profile: bool,
}

/// A ZooKeeper server's id, and the name of a file, folder or container of its.
#[derive(Clone, Debug, serde::Deserialize)]
#[serde(try_from = "String")]
pub struct MyId(pub u64, pub String);

impl FromStr for MyId {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<MyId, Self::Err> {
        let parsed =
            text.split_once('=').and_then(|(id, name)| Some(MyId(id.trim().parse().ok()?, name.to_owned())));
        parsed
            .filter(|MyId(_, name)| !name.is_empty())
            .ok_or("expected a server's id and a path, such as 2=logs/host-b")
    }
}

impl TryFrom<String> for MyId {
    type Error = &'static str;

    fn try_from(text: String) -> Result<MyId, Self::Error> {
        text.parse()
    }
}

impl Settings {
    pub fn reading(&self) -> Reading {
        match (&self.map, &self.trace_env) {
            (Some(_), _) => Reading::Map,
            (_, Some(_)) => Reading::TraceSpec,
            _ => Reading::Detected,
        }
    }

    /// As much of the model as the settings give. A spec that is given no paths finds its log itself.
    pub fn given(&self, has_paths: bool) -> Result<Given, SpecError> {
        if self.trace_env.is_some() || !has_paths {
            return Ok(Given::TraceSpec);
        }
        Given::load(self.spec.as_deref(), self.config.as_deref(), &self.surroundings)
    }

    /// The files that the settings name.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        [&self.spec, &self.config, &self.map, &self.acked].into_iter().filter_map(Option::as_deref)
    }

    /// The checker's options, for a spec with these invariants.
    pub fn options(&self, invariants: &[Name]) -> Result<Options> {
        let mut options = Options::default();
        options.invariants = chosen_invariants(self.invariants.as_deref(), invariants)?;
        options.properties = chosen_properties(self.properties.as_deref())?;
        options.hidden = names(&self.hidden);
        options.budget = self.budget.unwrap_or(options.budget);
        Ok(options)
    }
}

/// What `--invariants` means; `None` leaves the choice to the spec.
pub fn chosen_invariants(words: Option<&[String]>, known: &[Name]) -> Result<Option<Vec<Name>>> {
    let Some(chosen) = words.map(names) else { return Ok(None) };
    Ok(Some(match chosen[..] {
        [] => bail!("the list of invariants is empty; say `none` to check none"),
        [word] if &*word == "all" => known.to_vec(),
        [word] if &*word == "none" => Vec::new(),
        _ => chosen,
    }))
}

/// What `--properties` means; `None` is all that the model lists.
pub fn chosen_properties(words: Option<&[String]>) -> Result<Option<Vec<Name>>> {
    let Some(chosen) = words.map(names) else { return Ok(None) };
    Ok(match chosen[..] {
        [] => bail!("the list of properties is empty; say `none` to check none"),
        [word] if &*word == "all" => None,
        [word] if &*word == "none" => Some(Vec::new()),
        _ => Some(chosen),
    })
}

pub fn names(words: &[String]) -> Vec<Name> {
    words.iter().map(|word| word.trim()).filter(|word| !word.is_empty()).map(Name::new).collect()
}
