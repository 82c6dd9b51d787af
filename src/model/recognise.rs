//! Telling from an input which built-in spec it is of, and who its servers are.

use anyhow::{Context, Result};
use tlatrace_specs::zab::{Config, Variant};
use tlatrace_traces::{Fidelity, Header, Name, Observation, Seen, State, Update, Value, name};

use super::given::{Given, built_in_names};
use super::loaded::Model;

/// No built-in spec has nearly so many names or servers, so a survey need not hold more.
const MOST: usize = 256;

/// What the observations so far have mentioned.
#[derive(Clone, Default)]
pub struct Survey {
    variables: Vec<Name>,
    actions: Vec<Name>,
    servers: Vec<Value>,
    /// The length of `epochLeader`, which is the spec's `MAXEPOCH`.
    max_epoch: Option<usize>,
}

impl Survey {
    pub fn add(&mut self, observation: &Observation) {
        if let Some(action) = &observation.action {
            include(&mut self.actions, &action.name);
            // Every parameter of a built-in action is a server.
            let by_name = action.named_args().and_then(Value::pairs).into_iter().flatten().map(|(_, it)| it);
            let in_order = action.args.iter().filter(|_| action.named_args().is_none());
            by_name.chain(in_order).for_each(|server| include(&mut self.servers, server));
        }
        match &observation.seen {
            Seen::State(state) | Seen::Return(state) => self.add_state(state),
            Seen::Updates(updates) => updates.iter().for_each(|update| self.add_update(update)),
        }
    }

    fn add_state(&mut self, state: &State) {
        for (variable, value) in state.iter() {
            include(&mut self.variables, &variable);
            if servers_in_path(variable) > 0 && self.servers.is_empty() {
                self.add_keys(value);
            }
        }
        if let Some(Value::Seq(leaders)) = state.get(name!("epochLeader")) {
            self.max_epoch = Some(leaders.len());
        }
    }

    fn add_update(&mut self, update: &Update) {
        include(&mut self.variables, &update.variable);
        let depth = servers_in_path(update.variable);
        update.path.iter().take(depth).for_each(|server| include(&mut self.servers, server));
        match update.args.first() {
            Some(whole @ Value::Map(_)) if update.path.len() < depth => self.add_keys(whole),
            Some(leader)
                if update.variable == name!("leaderOracle")
                    && !Fidelity::Json.matches(leader, &Value::nil()) =>
            {
                include(&mut self.servers, leader);
            }
            _ => {}
        }
    }

    fn add_keys(&mut self, function: &Value) {
        function.pairs().into_iter().flatten().for_each(|(server, _)| include(&mut self.servers, &server));
    }

    /// Whether both lead to the same model.
    pub fn agrees_with(&self, other: &Survey) -> bool {
        self.servers == other.servers && self.variant() == other.variant()
    }

    /// The model for the input, with a note on what was assumed.
    pub fn model(&self, given: &Given, header: &Header) -> Result<(Model, Option<String>)> {
        let variant = match given {
            Given::Whole(model) => return Ok((model.clone(), None)),
            Given::TraceSpec => anyhow::bail!("a trace spec reads its log itself"),
            Given::Spec(variant) => *variant,
            Given::NoSpec(config) => {
                let unknown = || {
                    format!(
                        "the input fits none of the built-in specs ({}); name its spec with --spec",
                        built_in_names()
                    )
                };
                let variant = self.variant().with_context(unknown)?;
                if let Some(config) = config {
                    return Ok((Model::zab(Config::load(variant, config)?), None));
                }
                variant
            }
        };
        let servers = self.servers(header);
        anyhow::ensure!(
            !servers.is_empty(),
            "the input names no server; list them in a .cfg and pass it with --config"
        );
        let config = Config::new(variant, &servers)?;
        if let Some(max_epoch) = self.max_epoch {
            return Ok((Model::zab(config.with_max_epoch(max_epoch)), None));
        }
        let names: Vec<String> = servers.iter().map(Value::to_string).collect();
        let note = format!(
            "the servers are those that the input names ({}); --config can name others",
            names.join(", ")
        );
        Ok((Model::zab(config), Some(note)))
    }

    /// The spec that knows most of the input's names, if that is at least half of them. The two
    /// ZooKeeper specs tie only on a log that ends within the first election, where they agree.
    fn variant(&self) -> Option<Variant> {
        let actions: Vec<Name> = self
            .actions
            .iter()
            .copied()
            .filter(|&name| name != name!("Stuttering") && !name.is_empty())
            .collect();
        let known = |variant: &Variant| {
            let (variables, known_actions) = (variant.variables(), variant.actions());
            let known_variables = self.variables.iter().filter(|name| variables.contains(name)).count();
            known_variables + actions.iter().filter(|&name| known_actions.contains(name)).count()
        };
        let best = [Variant::FleSync, Variant::Zk37, Variant::Zab].into_iter().max_by_key(known)?;
        (known(&best) > 0 && 2 * known(&best) >= self.variables.len() + actions.len()).then_some(best)
    }

    /// The servers, in TLC's order where the input shows it and with `s2` before `s10` otherwise.
    fn servers(&self, header: &Header) -> Vec<Value> {
        let fidelity = header.format.fidelity();
        let mut servers: Vec<Value> = self.servers.iter().map(|server| retype(server, fidelity)).collect();
        servers.sort_by_key(|server| {
            (server.as_name().map(|name| (header.order.rank(name), name.len())), server.clone())
        });
        servers.dedup();
        servers
    }
}

/// What a server most likely was before JSON made a string of it.
fn retype(server: &Value, fidelity: Fidelity) -> Value {
    let Value::Str(text) = server else { return server.clone() };
    let is_identifier = text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if fidelity != Fidelity::Exact && is_identifier { Value::Model(*text) } else { server.clone() }
}

/// How many of the keys that lead into a built-in variable are servers.
fn servers_in_path(variable: Name) -> usize {
    match variable.as_str() {
        "msgs" | "electionMsgs" | "partition" | "receiveVotes" | "outOfElection" => 2,
        "leaderOracle" | "epochLeader" | "proposalMsgsLog" | "violatedInvariants" | "recorder" => 0,
        _ => 1,
    }
}

fn include<T: Clone + PartialEq>(items: &mut Vec<T>, item: &T) {
    if items.len() < MOST && !items.contains(item) {
        items.push(item.clone());
    }
}
