//! What happened to an ensemble, in the words that the report formats share.

use tlatrace_checker::zookeeper::diagnosis::{
    Cause, CauseKind, Diagnosis, ServerSummary, Service, State, duration, name_servers,
};
use tlatrace_checker::zookeeper::{EpochSummary, Lost};
use tlatrace_traces::zookeeper::Sid;

pub const SERVER_COLUMNS: [&str; 6] = ["server", "state", "epoch", "zxid", "release", "shown by"];

/// An ensemble's diagnosis, and what else its report leads with.
pub struct Story {
    pub diagnosis: Diagnosis,
    /// The notes on what was left out of the input, as against those on the method.
    pub warnings: Vec<String>,
    pub epochs: Vec<EpochSummary>,
    /// The lost transactions that are known by name.
    pub lost: Vec<Lost>,
}

/// Whether clients were served at the end.
#[derive(Clone, Copy)]
pub enum Health {
    Good,
    Unsure,
    Bad,
}

impl Story {
    /// Whether it was serving when the logs end: a word for that, and who did and did not.
    pub fn service(&self) -> (Health, &'static str, String) {
        let Diagnosis { service, end, servers, .. } = &self.diagnosis;
        let when =
            end.map_or_else(|| "when the logs end".to_owned(), |end| format!("when the logs end at {end}"));
        let (health, label, mut text) = match service {
            Service::Serving { leader, epoch, servers: serving, .. } => {
                let is_alone = servers.iter().any(|own| own.is_serving && own.state == State::Standalone);
                let lone = servers.iter().filter(|own| own.is_serving).filter_map(|own| own.id);
                let who = if is_alone {
                    name_servers(lone) + ", standalone"
                } else {
                    name_servers(serving.clone())
                };
                let led = leader.map(|id| format!(", led by server {id}")).unwrap_or_default();
                let epoch =
                    epoch.filter(|_| !is_alone).map(|epoch| format!(" in epoch {epoch}")).unwrap_or_default();
                (Health::Good, "serving", format!("{who}{led}{epoch}, {when}"))
            }
            Service::Interrupted => {
                return (
                    Health::Good,
                    "serving",
                    format!("until a moment before, {when} in an election or a shutdown"),
                );
            }
            Service::Down { since, .. } => {
                let lasted = since.zip(*end).map(|(since, end)| duration(end.millis() - since.millis()));
                (
                    Health::Bad,
                    "not serving",
                    lasted.map_or(when.clone(), |lasted| format!("for {lasted} {when}")),
                )
            }
            _ => (Health::Unsure, "unknown", format!("whether the ensemble serves {when}")),
        };
        let is_listed = |id: Option<Sid>| match service {
            Service::Serving { servers, .. } => id.is_some_and(|id| servers.contains(&id)),
            _ => false,
        };
        let idle = |state| {
            servers.iter().filter(move |own| !own.is_serving && own.at.is_some() && shown(own) == state)
        };
        for (state, words) in [
            (State::Down, "down"),
            (State::Looking, "looking for a leader"),
            (State::Unknown, "last seen earlier"),
        ] {
            let ids: Vec<_> = idle(state).filter(|own| !is_listed(own.id)).map(|own| own.id).collect();
            if !ids.is_empty() && (state != State::Unknown || !matches!(health, Health::Unsure)) {
                let verb = match (ids.iter().flatten().count() > 1, state) {
                    (false, State::Unknown) => "was",
                    (true, State::Unknown) => "were",
                    (false, _) => "is",
                    (true, _) => "are",
                };
                text += &format!("; {} {verb} {words}", name_servers(ids.into_iter().flatten()));
            }
        }
        (health, label, text)
    }

    /// All of it as plain lines.
    pub fn lines(&self) -> Vec<String> {
        let (_, word, service) = self.service();
        let causes = self.diagnosis.causes.iter().flat_map(|cause| {
            [
                format!("{}: {} ({})", label(cause), cause.message, cause.at),
                format!("to do: {}", cause.advice),
            ]
        });
        let servers = self.server_rows().into_iter().map(|row| {
            let cells: Vec<_> =
                SERVER_COLUMNS.iter().zip(row).map(|(name, cell)| format!("{name} {cell}")).collect();
            cells.join(", ")
        });
        [format!("{word}: {service}")].into_iter().chain(causes).chain(servers).collect()
    }

    /// A row under [`SERVER_COLUMNS`] for each server.
    pub fn server_rows(&self) -> Vec<Vec<String>> {
        fn cell(value: Option<impl ToString>) -> String {
            value.map_or_else(|| "?".to_owned(), |value| value.to_string())
        }
        let row = |own: &ServerSummary| {
            vec![
                cell(own.id),
                own.state.to_string(),
                cell(own.epoch),
                cell(own.zxid),
                cell(own.release),
                cell(own.at),
            ]
        };
        self.diagnosis.servers.iter().map(row).collect()
    }
}

/// The reasons for a verdict, in the order in which an operator wants them.
pub struct Reasons {
    /// What an ensemble lost, which its report leads with.
    pub losses: Vec<String>,
    pub first: Vec<String>,
    /// The lines that prove an ensemble's verdict, which can wait until its story is told.
    pub evidence: Vec<String>,
}

impl Reasons {
    pub fn new(story: Option<&Story>, mut lines: Vec<String>) -> Reasons {
        if story.is_none() {
            return Reasons { losses: Vec::new(), first: lines, evidence: Vec::new() };
        }
        let is_loss = |line: &mut String| line.starts_with("lost: ") || line.starts_with("possibly lost: ");
        let mut evidence = lines.split_off(lines.len().min(1));
        let losses = lines.extract_if(.., is_loss).chain(evidence.extract_if(.., is_loss)).collect();
        Reasons { losses, first: lines, evidence }
    }
}

/// The state of a server that does not serve. Any role that its last line gives is out of date.
fn shown(server: &ServerSummary) -> State {
    if matches!(server.state, State::Down | State::Looking) { server.state } else { State::Unknown }
}

/// `epoch-files`, or for a cause that is over, `earlier, stalled`.
pub fn label(cause: &Cause) -> String {
    format!("{}{}", if cause.is_ongoing { "" } else { "earlier, " }, cause.kind)
}

/// Servers are restarted all the time, and that alone calls for nothing.
pub fn calls_for_action(cause: &Cause) -> bool {
    cause.is_ongoing || cause.kind != CauseKind::Restarted
}
