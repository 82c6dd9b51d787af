//! Seeded damage to maps and to the logs that they read.

use fastrand::Rng;
use tlatrace_parser::input::Source;
use tlatrace_parser::map::{Map, Vocabulary};
use tlatrace_traces::Name;

const MAP: &str = r#"version = 1
values = { yes = true }
time = "@time"
skew = "1s"

[[rule]]
match = '(?i)(?<a>\w+) (sent|posted) <(?<b>[^>]*)>'
action = "Do"
state = { "x[a].f[1]" = "b" }

[[rule]]
where = { "fields.message" = "dône", level = ["INFO", 3] }
action = "Do"
args = { a = "spans.0.id", b = "fields.n + 1" }
process = "spans.0.id"

[[rule]]
in = "msg"
match = 'got (?<a>\d+)'
action = "Do"
args = { b = { value = [1, "é"] } }
"#;

const LOG: &str = r#"web-1  | 2026-01-05 10:00:00,1 é Sent <[1, {"k": 2}]>
{"log":"2026-01-05T10:00:01Z ann posted \u003cyes\u003e\n","stream":"stdout"}
{"ts":"2026-01-05T10:00:02Z","level":"INFO","fields":{"message":"d\u00f4ne","n":7},"spans":[{"id":"n1"}]}
ts=2026-01-05T10:00:03Z msg="it \"got 12\" é" other=1
nothing 0x1f here
"#;

fn damaged(text: &str, rng: &mut Rng) -> Vec<u8> {
    let mut bytes = text.as_bytes().to_vec();
    for _ in 0..rng.usize(1..4) {
        let (at, from) = (rng.usize(..bytes.len()), rng.usize(..text.len()));
        match rng.u8(..4) {
            0 => bytes[at] = rng.u8(..),
            1 => drop(bytes.drain(at..bytes.len().min(at + rng.usize(..6)))),
            _ => drop(bytes.splice(at..at, text.bytes().skip(from).take(rng.usize(..12)))),
        }
    }
    bytes
}

#[test]
fn damage_gives_events_or_an_error_and_skipping_unread_loses_nothing() {
    let (actions, variables) = ([Name::new("Do")], [Name::new("x")]);
    let parameters = |action| actions.contains(&action).then(|| vec![Name::new("a"), Name::new("b")]);
    let vocabulary =
        Vocabulary { spec: "M", variables: &variables, actions: &actions, parameters: &parameters };
    let read = |text: Vec<u8>| Map::read(&Source::bytes("map", text), &vocabulary);
    let sound = read(MAP.into()).unwrap();
    let (run, tally) = sound.apply(&[Source::bytes("log", LOG)], false).unwrap();
    let actions: Vec<_> =
        run.processes.iter().flat_map(|it| &it.events).map(|it| it.action.to_string()).collect();
    assert_eq!(
        actions,
        [r#"Do("é", <<1, [k |-> 2]>>)"#, r#"Do("ann", TRUE)"#, r#"Do(12, <<1, "é">>)"#, r#"Do("n1", 8)"#]
    );
    assert_eq!(tally.skipped, 1);

    let rounds = std::env::var("TLATRACE_FUZZ_ROUNDS").map_or(5000, |rounds| rounds.parse().unwrap());
    for seed in 0..rounds {
        let mut rng = Rng::with_seed(seed);
        let map = (seed % 20 == 0).then(|| read(damaged(MAP, &mut rng))).transpose();
        let Ok(map) = map.map_err(|error| assert_eq!(&*error.file, "map")) else { continue };
        let logs = [Source::bytes("log", damaged(LOG, &mut rng))];
        let run =
            |wants_shapes| map.as_ref().unwrap_or(&sound).apply(&logs, wants_shapes).map(|(run, _)| run);
        assert_eq!(run(false), run(true), "seed {seed}");
    }
}
