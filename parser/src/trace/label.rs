//! The action in a label such as `Send(n1,n2) line 15, col 15 to line 18, col 49 of module Relay`.

use tlatrace_traces::{Action, Value};

use crate::value::{Builder, blank, is_word, parse_start};

/// The action that `label` names, if it names one.
pub(super) fn action(label: &str) -> Option<Action> {
    let length = label.find(|next| !is_word(next) && next != '!').unwrap_or(label.len());
    let (name, rest) = label.split_at(length);
    match rest.strip_prefix('(') {
        _ if name.is_empty() => None,
        Some(arguments) => Some(Action::new(name, parse_arguments(arguments))),
        None if matches!(name, "Action" | "UnnamedAction") => None,
        None => (rest.is_empty() || rest.starts_with(" line ")).then(|| Action::new(name, [])),
    }
}

/// The arguments before the first that TLC did not print as a value.
fn parse_arguments(mut text: &str) -> Vec<Value> {
    let (mut arguments, mut builder) = (Vec::new(), Builder::default());
    while let Ok((rest, argument)) = parse_start(text, &mut builder) {
        let rest = blank(rest);
        if rest.starts_with([',', ')']) {
            arguments.push(argument);
        }
        let Some(rest) = rest.strip_prefix(',') else { break };
        text = rest;
    }
    arguments
}

#[cfg(test)]
mod tests {
    #[test]
    fn labels() {
        let read = |label| super::action(label).map(|action| action.to_string());
        assert_eq!(read("Send(n1,<<1, \")\">>) line 1, col 2").unwrap(), "Send(n1, <<1, \")\">>)");
        assert_eq!(read("Inner!Next line 1, col 2").unwrap(), "Inner!Next");
        assert_eq!(read("Apply(1,SUBSET {1},2) line 1, col 2").unwrap(), "Apply(1)");
        assert_eq!(read("Action line 1, col 2"), None);
        assert_eq!(read("Initial predicate"), None);
    }
}
