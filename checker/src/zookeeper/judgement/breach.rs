//! A rule that some facts break, with those facts.

use tlatrace_traces::zookeeper::{Epoch, Sid};
use tlatrace_traces::{Name, Position};

use super::fault::{Fault, FaultKind};
use crate::Finding;
use crate::zookeeper::facts::{Line, Source};
use crate::zookeeper::history::Proof;

pub struct Breach<'a> {
    pub kind: FaultKind,
    /// The servers at fault, with the odd one out first.
    pub servers: Vec<Sid>,
    pub at: Position,
    /// The epoch in which it happened, at the earliest.
    pub epoch: Epoch,
    pub message: String,
    /// Why it is not proven, as the end of its sentence, where present lines alone cannot prove it.
    pub doubt: Option<&'static str>,
    sources: Vec<Source<'a>>,
    /// What files hold, a line each.
    pub details: Vec<String>,
    action: Option<&'static str>,
    invariant: Option<Name>,
}

impl<'a> Breach<'a> {
    /// A breach by the server that logged `line`.
    pub fn at(line: Line<'a>, kind: FaultKind, epoch: Epoch, message: String) -> Breach<'a> {
        Breach::in_file(line.server, line.entry.at, kind, epoch, message).citing([line])
    }

    pub fn in_file(server: Sid, at: Position, kind: FaultKind, epoch: Epoch, message: String) -> Breach<'a> {
        let (sources, details) = Default::default();
        let servers = vec![server];
        Breach {
            kind,
            servers,
            at,
            epoch,
            message,
            doubt: None,
            sources,
            details,
            action: None,
            invariant: None,
        }
    }

    pub fn citing(mut self, lines: impl IntoIterator<Item = Line<'a>>) -> Breach<'a> {
        self.sources.extend(lines.into_iter().map(Source::Line));
        self
    }

    pub fn proving(mut self, proof: &Proof<'a>) -> Breach<'a> {
        self.sources.extend(&proof.sources);
        self
    }

    pub fn by(self, servers: impl IntoIterator<Item = Sid>) -> Breach<'a> {
        Breach { servers: servers.into_iter().collect(), ..self }
    }

    /// Names the action of the spec that comes nearest.
    pub fn during(self, action: &'static str) -> Breach<'a> {
        Breach { action: Some(action), ..self }
    }

    pub fn breaking(self, invariant: Name) -> Breach<'a> {
        Breach { invariant: Some(invariant), ..self }
    }

    pub fn doubted(self, doubt: Option<&'static str>) -> Breach<'a> {
        Breach { doubt, ..self }
    }

    /// Its evidence, each line once.
    pub fn lines(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for line in self.sources.iter().map(Source::to_string).chain(self.details.iter().cloned()) {
            if !lines.contains(&line) {
                lines.push(line);
            }
        }
        lines
    }

    pub fn finding(&self) -> Finding {
        Finding {
            position: Some(self.at),
            action: self.action.map(str::to_owned),
            invariant: self.invariant,
            details: self.lines(),
            ..Finding::new(self.message.clone())
        }
    }

    pub fn fault(&self) -> Fault {
        Fault { kind: self.kind, servers: self.servers.clone(), at: self.at, message: self.message.clone() }
    }
}
