//! The syntax of modules and models: shapes, errors, limits, and seeded mutations.

use tlatrace_parser::cfg::{Config, Meaning};
use tlatrace_parser::tla::{Expr, ExprKind, Module, Unit};
use tlatrace_traces::{Name, Position, name};

const MODULE: &str = r#"Text before the module is ignored: "
---- MODULE Sample ----
EXTENDS Naturals (* a (* nested *) comment *)
CONSTANTS N, Op(_, _), _ ++ _
VARIABLE x \* a comment
RECURSIVE Sum(_)
Sum(S) == IF S = {} THEN 0 ELSE LET e == CHOOSE e \in S : TRUE IN e + Sum(S \ {e})
a (+) b == [a EXCEPT ![1].f = @ + \hFF, !.g = <<b, "\"">>]
f[n \in Nat, <<i, j>> \in N \X N] == CASE n = 0 -> {k \in N : k > i} [] OTHER -> {k : k \in N}
---- MODULE Inner ----
VARIABLE y
====
LOCAL I(z) == INSTANCE Inner WITH y <- z
ASSUME Positive == N > 0
Spec == x = 0 /\ [][x' \in [a : N] \/ lbl:: Op(LAMBDA p : p, +)]_x /\ WF_x(<<I(1)!A>>_<<x>>)
THEOREM Safe == ASSUME NEW n \in Nat PROVE Spec => []Spec!1
<1>1. SUFFICES ASSUME NEW VARIABLE v PROVE v = v
  BY ONLY Positive DEF ++, Sum
<1> DEFINE g(k) == k
<1>2. PICK k \in Nat : k > 1 OBVIOUS
<1>. QED BY <1>1, <1>2
====
So is text after it: (* "#;

const CFG: &str = r#"CONSTANTS Server = {s2, s1} Low = -1 Names = {"b", {}} (* comment *)
  Limit <- MCLimit  Nat <- [Other] Few  Cost(s1, 2) = 7
SPECIFICATION Spec
INVARIANTS A B \* comment
CHECK_DEADLOCK FALSE
"#;

const LAUNCH: &str = r#"<?xml version="1.0"?>
<launchConfiguration>
<intAttribute key="modelBehaviorSpecType" value="2"/>
<stringAttribute key="modelBehaviorInit" value="Init"/>
<stringAttribute key="modelBehaviorSpec" value="Unused"/>
<stringAttribute key="modelParameterContraint" value="/\ x &lt; 3&#10;/\ y"/>
<listAttribute key="modelCorrectnessInvariants"><listEntry value="1Ok(x)"/><listEntry value="0Off"/></listAttribute>
<listAttribute key="modelParameterConstants">
<listEntry value="Server;;{s2, s1};1;1"/><listEntry value="Nil;;Nil;1;0"/><listEntry value="Max;a,b;a + b;0;0"/>
</listAttribute>
</launchConfiguration>"#;

fn parse(text: &str) -> Result<Expr, String> {
    Expr::parse(Position { file: name!("e"), line: 1 }, text).map_err(|error| error.to_string())
}

/// The tree in prefix form.
fn shape(expr: &Expr) -> String {
    let head = match &expr.kind {
        ExprKind::Apply(name, _) => name.to_string(),
        ExprKind::Binding(binding, ..) => format!("{binding:?}"),
        ExprKind::Number(_) | ExprKind::String(_) => expr.span.text.to_owned(),
        other => format!("{other:?}").chars().take_while(char::is_ascii_alphabetic).collect(),
    };
    let children: Vec<String> = expr.kind.children().into_iter().map(shape).collect();
    if children.is_empty() { head } else { format!("({head} {})", children.join(" ")) }
}

#[test]
fn expressions_group_as_in_sany() {
    for (text, expected) in [
        ("a + b * c - d", "(+ a (- (* b c) d))"),
        ("a - b - c", "(- (- a b) c)"),
        ("-a % b", "(% (-. a) b)"),
        (r"~ a = b /\ c", "(And (~ (= a b)) c)"),
        (r"DOMAIN f \ {x}", r"(\ (DOMAIN f) (Set x))"),
        (r"A \X B \X (C \X D)", "(Product A B (Product C D))"),
        ("x'[1].f", "(Index (Index (' x) 1) f)"),
        (r"{x \in S : x \in T}", r"(Filter S (\in x T))"),
        (r"{(x \in S) : x \in T}", r"(Image T (\in x S))"),
        (r"[x \in S]_v", r"(]_ (\in x S) v)"),
        ("∀ x ∈ ℕ : ⟨x⟩ ≠ y", "(ForAll Nat (# (Tuple x) y))"),
        ("/\\ a\n/\\ \\/ b\n   \\/ c\n/\\ d\n=> e", "(=> (And a (Or b c) d) e)"),
        ("/\\ a\n/\\ d\n   => e", "(And a (=> d e))"),
        ("\\/ IF a THEN b ELSE c\n\\/ d", "(Or (If a b c) d)"),
        ("\t/\\ a \\/ b\r\n        /\\ c", "(And (Or a b) c)"),
    ] {
        assert_eq!(shape(&parse(text).unwrap()), expected, "{text}");
    }
}

#[test]
fn errors_name_the_line_and_the_cause() {
    for (text, expected) in [
        ("a /\\ b\n \\/ c", r"e:2: `\/` after `/\` needs parentheses"),
        (
            "/\\ a =\nb",
            "e:2: expected an expression, found `b`, which is not indented past the bullet above it",
        ),
        ("\n\"open", "e:2: this string is not closed on its line"),
        ("1 (* open\n", "e:1: this comment is never closed"),
        ("99999999999999999999", "e:1: this number does not fit in 64 bits"),
        ("[a |-> 1, a |-> 2]", "e:1: the field `a` is given twice"),
        ("<<1, 2", "e:1: expected `>>`, found the end of the text"),
    ] {
        assert_eq!(parse(text).unwrap_err(), expected);
    }
}

#[test]
fn deep_nesting_is_an_error() {
    for opener in ["(", "{", "<<", "[a |-> ", "~", "1 + ", "IF a THEN b ELSE ", "[a]_", "f["] {
        assert!(parse(&(opener.repeat(50_000) + "1")).unwrap_err().contains("levels deep"), "{opener}");
    }
    assert!(parse(&("{".repeat(1900) + &"}".repeat(1900))).is_ok());
    assert!(Module::parse(name!("m"), &"---- MODULE M ----\n".repeat(50_000)).is_err());
    assert!(Config::parse(name!("c"), &format!("CONSTANT A = {}", "{".repeat(50_000))).is_err());
    assert!(Config::parse(name!("c"), &"<a>".repeat(9_000)).is_err());
}

#[test]
fn a_module_keeps_its_statements_and_drops_its_proofs() {
    let module = Module::parse(name!("m"), MODULE).unwrap();
    let defined = module.units.iter().filter_map(|unit| match unit {
        Unit::Definition(definition) => Some(definition.name.name.as_str()),
        _ => None,
    });
    assert_eq!(defined.collect::<Vec<_>>(), ["Sum", "(+)", "f", "Positive", "Spec", "Safe"]);
    assert_eq!(module.definition("f").unwrap().name.at.line, 9);
    assert_eq!(module.words[..4], ["Sample", "Naturals", "N", "Op"].map(Name::new));
}

#[test]
fn a_module_that_is_cut_off_is_an_error() {
    let end = MODULE.rfind("====").unwrap();
    assert!((0..end + 4).all(|length| Module::parse(name!("m"), &MODULE[..length]).is_err()));
}

#[test]
fn a_cfg_keeps_the_written_order() {
    let config = Config::parse(name!("c"), CFG).unwrap();
    assert_eq!(config.order.names(), ["s2", "s1", "b"].map(Name::new));
    assert!(matches!(&config.assignment("Low").unwrap().meaning, Meaning::Value(low) if *low == (-1).into()));
    assert_eq!(config.assignment("Nat").unwrap().module, Some(name!("Other")));
    assert_eq!(config.invariants.iter().map(shape).collect::<Vec<_>>(), ["A", "B"]);
    assert!(Config::parse(name!("c"), "INIT A\nINIT B").unwrap_err().to_string().starts_with("c:2:"));
}

#[test]
fn a_launch_file_is_a_model() {
    let config = Config::parse(name!("l"), LAUNCH).unwrap();
    assert_eq!(config.order.names(), ["s2", "s1", "Nil"].map(Name::new));
    assert_eq!(config.symmetry_sets, [name!("Server")]);
    assert_eq!(config.invariants.iter().map(shape).collect::<Vec<_>>(), ["(Ok x)"]);
    assert_eq!(shape(&config.constraints[0]), "(And (< x 3) y)");
    assert!(config.specification.is_none() && config.init.is_some());
    let max = &config.assignment("Max").unwrap().meaning;
    assert!(matches!(max, Meaning::Expression(parameters, _) if parameters.len() == 2));
}

#[test]
fn mutated_files_parse_or_name_a_line_that_exists() {
    let mut random = fastrand::Rng::with_seed(5);
    for round in 0..9000 {
        let mut text: Vec<char> = [MODULE, CFG, LAUNCH][round % 3].chars().collect();
        for _ in 0..random.usize(1..4) {
            let (at, from) = (random.usize(..text.len() - 8), random.usize(..text.len() - 8));
            let piece = match random.u8(..3) {
                0 => Vec::new(),
                1 => vec![random.choice("\"\\(*)[]<>!_;\n\0é∀".chars().collect::<Vec<_>>()).unwrap()],
                _ => text[from..from + random.usize(..8)].to_vec(),
            };
            text.splice(at..at + random.usize(..8), piece);
        }
        let text: String = text.into_iter().collect();
        let error = match round % 3 {
            0 => Module::parse(name!("m"), &text).err(),
            _ => Config::parse(name!("c"), &text).err(),
        };
        let line = error.and_then(|error| error.line).unwrap_or(1);
        assert!((1..=text.lines().count() as u64 + 1).contains(&line), "{text}");
    }
}
