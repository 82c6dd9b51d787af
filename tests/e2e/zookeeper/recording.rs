//! A recorded ensemble's logs in memory, with the means to alter them and check the result.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use flate2::{Compression, write::GzEncoder};
use tlatrace_checker::zookeeper::{self as checker, Options, Outcome};
use tlatrace_parser::input::Source;
use tlatrace_parser::{ReadError, zookeeper as parser};

use crate::support::{Run, Scratch, fixture, tlatrace};

/// The fixtures in which the ensemble did nothing wrong.
pub const HEALTHY: [&str; 7] =
    ["trunc", "failover_trace", "chaos_5", "storm", "release_3_4", "release_3_5", "release_3_9"];

/// The fixtures of sound operations: changes of members, quorums and releases.
pub const OPERATIONS: [&str; 11] = [
    "operations/grow_by_restart",
    "operations/shrink_by_restart",
    "operations/reconfig",
    "operations/standalone_grown",
    "operations/server_zero",
    "operations/weighted",
    "operations/hierarchical",
    "operations/observer_master",
    "operations/read_only",
    "operations/upgrade",
    "../diagnosis/voter_to_observer",
];

/// The lines of each server's log.
#[derive(Clone)]
pub struct Recording(pub BTreeMap<u64, Vec<String>>);

/// The parts of a line in the layout of the recordings.
#[derive(Clone, Copy)]
pub struct Parts<'a> {
    pub server: u64,
    pub time: &'a str,
    pub level: &'a str,
    pub thread: &'a str,
    pub class: &'a str,
    pub message: &'a str,
}

impl Parts<'_> {
    fn of(server: u64, line: &str) -> Option<Parts<'_>> {
        let (time, rest) = line.split_once(" [myid:")?;
        let (level, rest) = rest.split_once("] - ")?.1.split_once(' ')?;
        let (place, message) = rest.trim_start().strip_prefix('[')?.split_once("] - ")?;
        let (thread, class) = place.rsplit_once(':')?;
        Some(Parts { server, time, level, thread, class: class.split_once('@')?.0, message })
    }
}

impl Recording {
    pub fn load(name: &str) -> Recording {
        Recording::in_folder(&fixture(&format!("zookeeper/{name}")))
    }

    pub fn in_folder(folder: &str) -> Recording {
        let log = |id: u64| {
            let paths = [
                format!("{folder}/zk{id}/zookeeper.log"),
                format!("{folder}/zk{id}/zookeeper.log.gz"),
                format!("{folder}/zk{id}.log.gz"),
            ];
            let text = Source::file(paths.iter().find(|path| Path::new(path).exists())?).text().unwrap();
            Some((id, text.lines().map(str::to_owned).collect()))
        };
        Recording((1..).map_while(log).collect())
    }

    pub fn log(&mut self, id: u64) -> &mut Vec<String> {
        self.0.get_mut(&id).unwrap()
    }

    /// The place of the `nth` line, from 0, of a server's that has `text`.
    #[track_caller]
    pub fn find(&self, id: u64, text: &str, nth: usize) -> usize {
        let mut places = self.0[&id].iter().enumerate().filter(|(_, line)| line.contains(text));
        places.nth(nth).unwrap_or_else(|| panic!("server {id} has too few lines with {text:?}")).0
    }

    /// Replaces `old` in every line of a server's from place `from` on.
    #[track_caller]
    pub fn replace_from(mut self, id: u64, from: usize, old: &str, new: &str) -> Recording {
        assert!(self.0[&id][from..].iter().any(|line| line.contains(old)), "server {id} has no {old:?}");
        self.log(id)[from..].iter_mut().for_each(|line| *line = line.replace(old, new));
        self
    }

    #[track_caller]
    pub fn replace(self, id: u64, old: &str, new: &str) -> Recording {
        self.replace_from(id, 0, old, new)
    }

    /// Adds a message before the line at `place`.
    pub fn insert(mut self, id: u64, place: usize, message: &str) -> Recording {
        let time = self.0[&id][..place]
            .iter()
            .rev()
            .find_map(|line| Some(Parts::of(id, line)?.time.to_owned()))
            .unwrap();
        self.log(id).insert(
            place,
            format!("{time} [myid:{id}] - INFO  [QuorumPeer[myid={id}]:QuorumPeer@1] - {message}"),
        );
        self
    }

    pub fn without(mut self, id: u64) -> Recording {
        self.0.remove(&id);
        self
    }

    /// Writes each record anew, or drops it. Stack traces stay as they are.
    pub fn rewrite(&self, line: impl Fn(Parts<'_>) -> Option<String>) -> Recording {
        let rewrite = |id: u64, old: &String| Parts::of(id, old).map_or_else(|| Some(old.clone()), &line);
        Recording(
            self.0
                .iter()
                .map(|(&id, log)| (id, log.iter().filter_map(|old| rewrite(id, old)).collect()))
                .collect(),
        )
    }

    pub fn text(&self, id: u64) -> String {
        self.0[&id].iter().flat_map(|line| [line, "\n"]).collect()
    }

    /// A folder with a file for each server, whose names give no id away.
    pub fn write(&self) -> Scratch {
        let scratch = Scratch::new();
        for (&id, letter) in self.0.keys().zip('a'..) {
            scratch.write(&format!("host-{letter}.txt"), self.text(id));
        }
        scratch
    }

    pub fn check(&self) -> Run {
        check(&self.write())
    }

    /// Checks through the library, which is quick enough to do thousands of times.
    pub fn outcome(&self) -> Result<Outcome, ReadError> {
        outcome(self.sources())
    }

    pub fn sources(&self) -> impl Iterator<Item = Source> {
        self.0.keys().map(|id| Source::bytes(&format!("zk{id}/zookeeper.log"), self.text(*id)))
    }
}

pub fn check(folder: &Scratch) -> Run {
    tlatrace(["check", "--verbose", &folder.path("")])
}

pub fn outcome(sources: impl Iterator<Item = Source>) -> Result<Outcome, ReadError> {
    let files = sources.filter(parser::recognises).map(|source| parser::read(&source));
    let ensemble = parser::assemble(files.collect::<Result<_, _>>()?, &[])?;
    Ok(checker::check(&ensemble, &Options::default()))
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}
