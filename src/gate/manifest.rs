//! `tlatrace.toml`: which traces are to get which verdict.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};
use serde::Deserialize;
use tlatrace_parser::ReadError;
use tlatrace_parser::input::Source;
use tlatrace_specs::zab::Variant;
use tlatrace_traces::Position;
use toml::Spanned;

use crate::model::Surroundings;
use crate::report::summary::Expect;
use crate::run::settings::{MyId, Settings};

/// The format that this release writes about in its docs, and the newest that it reads.
const VERSION: u32 = 1;

pub struct Manifest {
    pub sets: Vec<Set>,
}

/// Traces that are checked alike.
pub struct Set {
    pub name: String,
    /// Where the manifest has it.
    pub at: Position,
    /// Globs, with the manifest's folder in front.
    pub patterns: Vec<String>,
    pub settings: Settings,
    pub expect: Expect,
    /// The actions that the set's traces must take between them; `all` stands for every one.
    pub cover: Vec<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    version: Option<u32>,
    #[serde(default)]
    set: Vec<Spanned<WrittenSet>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct WrittenSet {
    name: Option<String>,
    traces: Words,
    spec: Option<String>,
    config: Option<PathBuf>,
    expect: Expect,
    cover: Words,
    invariants: Option<Words>,
    properties: Option<Words>,
    hidden: Words,
    ignore: Words,
    budget: Option<std::num::NonZeroU64>,
    separate: bool,
    strict: bool,
    myid: Vec<MyId>,
    servers: Option<std::num::NonZeroUsize>,
    acked: Option<PathBuf>,
    map: Option<PathBuf>,
    trace_env: Option<String>,
    env: BTreeMap<String, String>,
    lib: Words,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a string or a list of strings")]
enum Words {
    One(String),
    Many(Vec<String>),
}

impl Default for Words {
    fn default() -> Words {
        Words::Many(Vec::new())
    }
}

impl From<Words> for Vec<String> {
    fn from(words: Words) -> Vec<String> {
        match words {
            Words::One(word) => vec![word],
            Words::Many(words) => words,
        }
    }
}

impl Manifest {
    pub fn read(path: &Path) -> Result<Manifest> {
        let source = Source::file(path);
        let text = source.text()?;
        let position = |offset: usize| {
            let breaks = text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
            Position { file: source.name(), line: breaks as u64 + 1 }
        };
        let written: Written = toml::from_str(&text).map_err(|error| {
            ReadError::at(position(error.span().map_or(0, |span| span.start)), error.message())
        })?;
        let (file, version) = (source.name(), written.version.unwrap_or(1));
        ensure!(
            (1..=VERSION).contains(&version),
            "{file}: it is of version {version}, and this tlatrace reads up to {VERSION}"
        );
        ensure!(!written.set.is_empty(), "{file}: it has no [[set]], so there is nothing to gate on");
        let folder = path.parent().unwrap_or(Path::new(""));
        let sets =
            written.set.into_iter().map(|set| Set::new(position(set.span().start), set.into_inner(), folder));
        Ok(Manifest { sets: sets.collect::<Result<_>>()? })
    }
}

impl Set {
    fn new(at: Position, written: WrittenSet, folder: &Path) -> Result<Set> {
        let globs: Vec<String> = written.traces.into();
        let (has_map, has_variable) = (written.map.is_some(), written.trace_env.is_some());
        ensure!(!(has_map && has_variable), "{at}: a set takes `map` or `trace_env`, not both");
        ensure!(written.spec.is_some() || !(has_map || has_variable), "{at}: this set needs a `spec`");
        // Only a trace spec can do without traces.
        let trace_spec =
            written.spec.as_ref().filter(|spec| Variant::named(spec).is_none() && !has_map && !has_variable);
        let first =
            globs.first().or(trace_spec).cloned().ok_or_else(|| anyhow!("{at}: this set has no `traces`"))?;
        let literal_folder = PathBuf::from(glob::Pattern::escape(&folder.to_string_lossy()));
        let spec_path =
            |spec: String| if Variant::named(&spec).is_some() { spec.into() } else { folder.join(spec) };
        Ok(Set {
            name: written.name.unwrap_or(first),
            at,
            patterns: globs
                .iter()
                .map(|glob| literal_folder.join(glob).to_string_lossy().into_owned())
                .collect(),
            expect: written.expect,
            cover: written.cover.into(),
            settings: Settings {
                spec: written.spec.map(spec_path),
                config: written.config.map(|config| folder.join(config)),
                invariants: written.invariants.map(Vec::from),
                properties: written.properties.map(Vec::from),
                hidden: written.hidden.into(),
                ignore: written.ignore.into(),
                budget: written.budget.map(u64::from),
                separate: written.separate,
                strict: written.strict,
                myid: written.myid,
                servers: written.servers,
                acked: written.acked.map(|acked| folder.join(acked)),
                map: written.map.map(|map| folder.join(map)),
                trace_env: written.trace_env,
                surroundings: Surroundings {
                    lib: Vec::from(written.lib).iter().map(|lib| folder.join(lib)).collect(),
                    env: written.env,
                    folder: Some(folder.to_owned()),
                    ..Surroundings::default()
                },
                profile: false,
            },
        })
    }
}
