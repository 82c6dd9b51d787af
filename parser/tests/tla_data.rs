//! The files that a spec reads for itself.

use tlatrace_parser::ReadError;
use tlatrace_parser::input::Source;
use tlatrace_parser::tla::Data;
use tlatrace_traces::name;

const LINES: &str = "{\"a\": [1, -2.7, null], \"a b\": {}}\r\n\r\n  {\"k\": 1, \"k\": 4294967297}\n";
const ARRAY: &str = "[\n {\"text\": \"], \\\"\"},\n\n [1,\n 2], true\n]";
const TABLE: &str = "ann;1\nbob;2;more\n";
/// What TLC's `IOSerialize` wrote for `<<[k |-> "v"], {"v"}, 2..3, 0 :> TRUE, -5>>`.
const BINARY: &str = "07000504ffffffff030000016dffffffff000000016b03000001b6ffffffff000000017605ffffffff\
    03000001b6ffffffff0000000176170000000200000003090001010100000000000101fffffffb";

type Reader = fn(&Source) -> Result<Data, ReadError>;

fn samples() -> [(Reader, Vec<u8>); 4] {
    let byte = |at| u8::from_str_radix(&BINARY[at..at + 2], 16).unwrap();
    [
        (Data::json_lines, LINES.into()),
        (Data::json, ARRAY.into()),
        (|source| Data::csv(source, &[name!("who"), name!("n")], ";"), TABLE.into()),
        (Data::binary, (0..BINARY.len()).step_by(2).map(byte).collect()),
    ]
}

#[test]
fn each_format_gives_tlcs_value_and_the_line_of_each_element() {
    let expected: [(&str, &[u64]); 4] = [
        (r#"<<("a" :> <<1, -2, Nil>> @@ "a b" :> <<>>), [k |-> 4294967297]>>"#, &[1, 3]),
        (r#"<<[text |-> "], \""], <<1, 2>>, TRUE>>"#, &[2, 4, 5]),
        (r#"<<[n |-> "1", who |-> "ann"], [n |-> "2", who |-> "bob"]>>"#, &[1, 2]),
        (r#"<<[k |-> "v"], {"v"}, {2, 3}, (0 :> TRUE), -5>>"#, &[]),
    ];
    for ((read, bytes), expected) in samples().into_iter().zip(expected) {
        let data = read(&Source::bytes("data", bytes)).unwrap();
        assert_eq!((&*data.value.to_string(), &data.lines[..]), expected);
    }
}

#[test]
fn damage_is_an_error_at_its_line() {
    let deep = "[".repeat(500);
    let damaged = ["1\n{\"a\": }", "[1,\n", "ann;1\nbob\n", &deep];
    for (((read, _), text), line) in samples().into_iter().zip(damaged).zip([Some(2), Some(2), Some(2), None])
    {
        assert_eq!(read(&Source::bytes("data", text)).unwrap_err().line, line, "{text}");
    }
    assert!(Data::json(&Source::bytes("data", deep)).is_err());
}

#[test]
fn no_mutation_makes_a_reader_panic_or_lose_count_of_its_lines() {
    let (mut rng, mut refused) = (fastrand::Rng::with_seed(1), 0);
    for (read, sample) in samples().iter().cycle().take(4000) {
        let mut bytes = sample.clone();
        for _ in 0..rng.usize(1..4) {
            let (at, other) = (rng.usize(..bytes.len()), sample[rng.usize(..sample.len())]);
            match rng.u8(..4) {
                0 => bytes[at] = rng.u8(..),
                1 => bytes[at] = other,
                2 => bytes.insert(at, other),
                _ => bytes.truncate(at + 1),
            }
        }
        match read(&Source::bytes("data", bytes)) {
            Ok(data) if data.lines.is_empty() => {}
            Ok(data) => assert_eq!(data.value.pairs().map(|pairs| pairs.len()), Some(data.lines.len())),
            Err(_) => refused += 1,
        }
    }
    assert!((1000..4000).contains(&refused), "{refused}");
}
