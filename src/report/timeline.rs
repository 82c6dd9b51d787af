//! A run as rows on lanes, for the HTML page: who acted, what was sent, and what changed.

use tlatrace_checker::{Behaviour, Finding};
use tlatrace_specs::Spec;
use tlatrace_traces::{Difference, Items, Observation, Position, State, Value, differences, name};

/// How many of a run's last steps are drawn.
pub const MOST_STEPS: usize = 10_000;
/// How many values may be built to draw them, so that huge states get fewer steps.
const MOST_VALUES: usize = 20_000_000;
const MOST_LANES: usize = 12;
const MOST_CHANGES: usize = 40;
const VALUE_WIDTH: usize = 300;

#[derive(Default)]
pub struct Timeline {
    /// The servers.
    pub lanes: Vec<String>,
    pub rows: Vec<Row>,
    /// How many earlier steps are left out.
    pub skipped: usize,
}

/// One step.
#[derive(Default)]
pub struct Row {
    /// Its number in the input; empty if it was inferred.
    pub number: String,
    pub label: String,
    pub kind: RowKind,
    /// The lane of the server that acts.
    pub actor: Option<usize>,
    pub messages: Vec<Arrow>,
    /// By lane, what each server is after the step; empty if that is unknown.
    pub standings: Vec<Standing>,
    pub source: Option<Position>,
    /// What a click reveals: lines of text, and then the changes.
    pub lines: Vec<String>,
    pub changes: Vec<Change>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum RowKind {
    #[default]
    Plain,
    Inferred,
    /// Marked: two traces differ here.
    Differing,
    /// Marked, and open from the start.
    Failing,
}

/// A message sent from one lane to another.
pub struct Arrow {
    pub from: usize,
    pub to: usize,
    pub label: String,
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Standing {
    pub role: Role,
    pub epoch: Option<i64>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Role {
    #[default]
    Unknown,
    Looking,
    Following,
    Leading,
    Down,
}

/// A path with its two values, either of which may be empty.
pub struct Change {
    pub path: String,
    pub left: String,
    pub right: String,
}

impl From<&Difference> for Change {
    fn from(difference: &Difference) -> Change {
        let text =
            |side: &Option<Value>| side.as_ref().map(|value| value.brief(VALUE_WIDTH)).unwrap_or_default();
        Change { path: difference.path.clone(), left: text(&difference.left), right: text(&difference.right) }
    }
}

impl Timeline {
    /// The behaviour that a check found, with the step that it stopped at.
    pub fn of_behaviour<S: Spec>(
        spec: &S,
        behaviour: &Behaviour<S::State>,
        finding: Option<&Finding>,
    ) -> Timeline {
        let last = behaviour.steps.last().map(|step| step.observation(spec));
        let state = last.as_ref().and_then(Observation::state);
        let size: usize = state.iter().flat_map(|state| state.iter()).map(|(_, value)| size(value)).sum();
        let dropped = behaviour.steps.len().saturating_sub((MOST_VALUES / size.max(1)).clamp(3, MOST_STEPS));
        let lanes = state.map(Lanes::of).unwrap_or_default();
        let mut timeline =
            Timeline { lanes: lanes.names(), rows: Vec::new(), skipped: behaviour.skipped + dropped };
        let mut before: Option<Observation> = None;
        for step in &behaviour.steps[dropped..] {
            let after = step.observation(spec);
            let mut row = lanes.row(before.as_ref(), &after);
            row.number = step.explains.map(|(number, _)| number.to_string()).unwrap_or_default();
            row.source = step.explains.map(|(_, at)| at);
            row.kind = if step.explains.is_some() { RowKind::Plain } else { RowKind::Inferred };
            timeline.rows.push(row);
            before = Some(after);
        }
        if let Some(finding) = finding {
            timeline.mark(finding);
        }
        timeline
    }

    /// Marks the finding's step, which is added if the behaviour stops short of it.
    fn mark(&mut self, finding: &Finding) {
        let Some(number) = finding.at.map(|at| at.to_string()) else { return };
        let at = self.rows.iter().position(|row| row.number == number).unwrap_or_else(|| {
            let label = finding.action.clone().unwrap_or_else(|| "unexplained".to_owned());
            let first_argument = label.split(['(', ',', ')']).nth(1);
            let actor = self.lanes.iter().position(|lane| Some(lane.as_str()) == first_argument);
            let standings = self.rows.last().map(|row| row.standings.clone()).unwrap_or_default();
            self.rows.push(Row {
                number,
                label,
                actor,
                standings,
                source: finding.position,
                ..Row::default()
            });
            self.rows.len() - 1
        });
        self.rows[at].kind = RowKind::Failing;
        self.rows[at].lines = [&finding.message].into_iter().chain(&finding.details).cloned().collect();
    }
}

/// The servers of a trace of any spec: the domain that most of its variables share.
#[derive(Default)]
pub struct Lanes(Vec<Value>);

impl Lanes {
    pub fn of(state: &State) -> Lanes {
        let domains: Vec<&Items> = state
            .iter()
            .filter_map(|(_, value)| if let Value::Map(map) = value { Some(map.keys()) } else { None })
            .collect();
        let users = |domain: &Items| domains.iter().filter(|&&other| other == domain).count();
        // Strings as the keys of one variable alone are a record's fields.
        let is_servers = |domain: &&Items| {
            domain.len() <= MOST_LANES && (users(domain) > 1 || !matches!(domain[0], Value::Str(_)))
        };
        Lanes(
            domains
                .iter()
                .copied()
                .filter(is_servers)
                .max_by_key(|domain| users(domain))
                .map(|domain| domain.to_vec())
                .unwrap_or_default(),
        )
    }

    pub fn names(&self) -> Vec<String> {
        self.0.iter().map(text_of).collect()
    }

    /// The row for the step that `after` observes.
    pub fn row(&self, before: Option<&Observation>, after: &Observation) -> Row {
        let unnamed = if before.is_some() { "step" } else { "first state" };
        let mut row = Row {
            label: after.action.as_ref().map_or_else(|| unnamed.to_owned(), ToString::to_string),
            ..Row::default()
        };
        let mut args = after.action.iter().flat_map(|action| &action.args);
        row.actor = args.find_map(|arg| self.0.iter().position(|lane| text_of(lane) == text_of(arg)));
        let Some(state) = after.state() else { return row };
        row.standings = self.0.iter().map(|lane| standing(state, lane)).collect();
        for (variable, value) in state.iter() {
            match before.and_then(Observation::state).and_then(|before| before.get(variable)) {
                None => row.changes.push(Change {
                    path: variable.to_string(),
                    left: String::new(),
                    right: value.brief(VALUE_WIDTH),
                }),
                Some(old) if old == value => {}
                Some(old) => {
                    row.messages.extend(self.messages(old, value));
                    row.changes.extend(
                        differences(variable, old, value).iter().take(MOST_CHANGES).map(Change::from),
                    );
                }
            }
        }
        row
    }

    /// What was appended to the channels, if the variable is a sequence for each pair of servers.
    fn messages(&self, before: &Value, after: &Value) -> Vec<Arrow> {
        let channel = |network: &'_ Value, from: usize, to: usize| match network
            .get(&self.0[from])?
            .get(&self.0[to])?
        {
            Value::Seq(messages) => Some(messages.clone()),
            _ => None,
        };
        let pairs = (0..self.0.len()).flat_map(|from| (0..self.0.len()).map(move |to| (from, to)));
        let sent = pairs.filter(|(from, to)| from != to).filter_map(|(from, to)| {
            let (old, new) = (channel(before, from, to)?, channel(after, from, to)?);
            let added = new.strip_prefix(&old[..])?;
            let kind = [name!("mtype"), name!("type")]
                .iter()
                .find_map(|&field| added.first()?.field(field))
                .map(text_of);
            let more = if added.len() > 1 { format!(" +{}", added.len() - 1) } else { String::new() };
            (!added.is_empty()).then(|| Arrow { from, to, label: kind.unwrap_or_default() + &more })
        });
        sent.collect()
    }
}

/// Read from the variables that the Zab specs have, and other specs often do.
fn standing(state: &State, server: &Value) -> Standing {
    let own = |variable| state.get(variable)?.get(server);
    let word = |variable| own(variable).and_then(Value::as_name).map(|word| word.to_lowercase());
    let role = match (word(name!("status")).as_deref(), word(name!("state")).as_deref()) {
        (Some("offline"), _) => Role::Down,
        (_, Some("looking" | "candidate")) => Role::Looking,
        (_, Some("following" | "follower")) => Role::Following,
        (_, Some("leading" | "leader")) => Role::Leading,
        _ => Role::Unknown,
    };
    let epoch = own(name!("currentEpoch")).or_else(|| own(name!("currentTerm")));
    Standing { role, epoch: if let Some(&Value::Int(epoch)) = epoch { Some(epoch) } else { None } }
}

fn text_of(value: &Value) -> String {
    value.as_name().map_or_else(|| value.brief(24), |name| name.to_string())
}

fn size(value: &Value) -> usize {
    1 + match value {
        Value::Set(items) | Value::Seq(items) => items.iter().map(size).sum(),
        Value::Map(map) => map.values().iter().map(size).sum(),
        _ => 0,
    }
}
