//! The logs of a leader and its followers, of any length, for tests and benchmarks.

use std::io::{self, Write};

pub const SPEC: &str = r#"---- MODULE Replicas ----
EXTENDS Naturals, Sequences, FiniteSets
Node == {"n1", "n2", "n3", "n4", "n5"}
VARIABLES log, applied

Init == log = [n \in Node |-> <<>>] /\ applied = [n \in Node |-> 0]

Store(n, v) == /\ n # "n1" => Len(log[n]) < Len(log["n1"]) /\ log["n1"][Len(log[n]) + 1] = v
               /\ log' = [log EXCEPT ![n] = Append(@, v)]
               /\ UNCHANGED applied

Apply(n, i) == /\ i = applied[n] + 1 /\ i <= Len(log[n])
               /\ Cardinality({m \in Node : Len(log[m]) >= i}) >= 3
               /\ applied' = [applied EXCEPT ![n] = i]
               /\ UNCHANGED log

Next == \E n \in Node, k \in Nat : Store(n, k) \/ Apply(n, k)

Stored == \A n \in Node : applied[n] <= Len(log[n])
Prefix == \A n \in Node : \A i \in DOMAIN log[n] : log[n][i] = log["n1"][i]
===="#;

pub const CONFIG: &str = "INIT Init NEXT Next INVARIANTS Stored Prefix";

pub const MAP: &str = r#"
[[rule]]
where = { "fields.message" = "stored" }
action = "Store"
args = { n = "span.id", v = "fields.value" }

[[rule]]
where = { "fields.message" = "applied" }
action = "Apply"
args = { n = "span.id", i = "fields.index" }
"#;

/// Writes a node's two lines for each round, by a clock that is hours off. In the round `forged`, it
/// stores a value that the leader does not have.
pub fn write_log(out: &mut impl Write, node: usize, rounds: usize, forged: Option<usize>) -> io::Result<()> {
    for round in 1..=rounds {
        let value = 7 * round % 1000 + usize::from(forged == Some(round));
        for fields in [format!(r#""stored","value":{value}"#), format!(r#""applied","index":{round}"#)] {
            let head = format!(r#""timestamp":"2026-01-05T0{}:00:00.{round:06}Z","level":"INFO""#, 9 - node);
            writeln!(
                out,
                r#"{{{head},"fields":{{"message":{fields}}},"target":"store","span":{{"id":"n{node}"}}}}"#
            )?;
        }
    }
    Ok(())
}
