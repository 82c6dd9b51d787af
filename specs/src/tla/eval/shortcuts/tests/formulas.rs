//! Random formulas over a state whose collections grow, shrink and now and then hold a misfit.

use fastrand::Rng;

const HEAD: &str = r#"---- MODULE Random ----
EXTENDS Integers, Sequences, FiniteSets, TLC, SequencesExt
VARIABLES msgs, log, mark, bag, top
Node == {"b", "a"}
Most(S) == CHOOSE x \in S : \A y \in S : y <= x
RECURSIVE Sum(_, _)
Sum(s, k) == IF s = <<>> THEN k ELSE s[Len(s)].n + Sum(SubSeq(s, 1, Len(s) - 1), k)
RECURSIVE Above(_)
Above(k) == IF k <= 0 THEN top ELSE Above(k - 1) + 1
Row(n, who) == [n |-> n, who |-> who, k |-> (n * 5) % 7]
Init == /\ msgs = {Row(n, who) : n \in 1..SIZE, who \in Node}
        /\ log = [who \in Node |-> [n \in 1..SIZE |-> Row(n, who)]]
        /\ mark = [who \in Node |-> 1] /\ bag = [n \in 0..SIZE |-> n % 3] /\ top = SIZE
Near == {0, 1, 2, top - 1, top, top + 1}
Send(n, who) == msgs' = msgs \cup {Row(n, who)} /\ UNCHANGED <<log, mark, bag, top>>
Lose(n) == msgs' = {m \in msgs : m.n # n} /\ UNCHANGED <<log, mark, bag, top>>
Add(n, who) == log' = [log EXCEPT ![who] = Append(@, Row(n, who))] /\ UNCHANGED <<msgs, mark, bag, top>>
Grow(who) == /\ top' = top + 1 /\ msgs' = msgs \cup {Row(top', who)} /\ bag' = (top' :> 1) @@ bag
             /\ log' = [it \in Node |-> Append(log[it], Row(top', it))] /\ UNCHANGED mark
Edit(n, who) == /\ log' = [log EXCEPT ![who] = IF n = 0 THEN SubSeq(@, 1, Len(@) - 1)
                                                ELSE IF n = 1 /\ Len(@) > 3 THEN Tail(@) ELSE [@ EXCEPT ![n].k = top]]
                /\ UNCHANGED <<msgs, mark, bag, top>>
Mark(n, who) == mark' = [mark EXCEPT ![who] = n] /\ UNCHANGED <<msgs, log, bag, top>>
Count(n) == /\ bag' = IF n \in DOMAIN bag /\ bag[n] > 1 THEN [k \in DOMAIN bag \ {n} |-> bag[k]] ELSE (n :> 2) @@ bag
            /\ UNCHANGED <<msgs, log, mark, top>>
Spoil(odd) == /\ \/ msgs' = msgs \cup {odd} /\ log' = log
                 \/ log' = [log EXCEPT !["a"] = Append(@, odd)] /\ msgs' = msgs
              /\ top % 3 = 2 /\ UNCHANGED <<mark, bag, top>>
Take(m, who) == msgs' = msgs \ {m} /\ UNCHANGED <<log, mark, bag, top>>
Misfits == {[n |-> 2, who |-> "a"], [n |-> top, who |-> "c", k |-> 1], [n |-> 1, who |-> "b", k |-> "x"]}
"#;

/// A module with random predicates, and a random guard on one action.
pub fn module(seed: u64) -> String {
    let mut writer = Writer { random: Rng::with_seed(seed), names: Vec::new() };
    let size = [3, 6, 12, 35][writer.random.usize(..4)];
    let mut text = HEAD.replace("SIZE", &size.to_string());
    for number in 0..24 {
        let depth = writer.random.u8(2..if size > 20 { 4 } else { 6 });
        let formula = if number % 4 == 0 { writer.shown_value(depth) } else { writer.quantifier(depth) };
        text += &format!("P{number} == {formula}\n");
    }
    let guard = writer.binding(Sort::Row, |writer, _| writer.predicate(1));
    text + &format!(
        r#"Next == \/ \E n \in Near, who \in Node : Send(n, who) \/ Add(n, who) \/ Edit(n, who) \/ Mark(n, who)
        \/ \E n \in Near : Lose(n) \/ Count(n)
        \/ \E who \in Node : Grow(who)
        \/ \E odd \in Misfits : Spoil(odd)
        \/ \E x0 \in msgs : top % 4 = 1 /\ ({guard}) /\ Take(x0, x0.who)
===="#
    )
}

#[derive(Clone, Copy, PartialEq)]
enum Sort {
    Number,
    Node,
    Row,
}

struct Writer {
    random: Rng,
    /// The sorts of the bound names `x0`, `x1` and so on.
    names: Vec<Sort>,
}

impl Writer {
    fn one(&mut self, choices: &[&str]) -> String {
        choices[self.random.usize(..choices.len())].to_owned()
    }

    fn binding(&mut self, sort: Sort, write: impl FnOnce(&mut Writer, &str) -> String) -> String {
        self.names.push(sort);
        let text = write(self, &format!("x{}", self.names.len() - 1));
        self.names.pop();
        text
    }

    fn name(&mut self, sort: Sort) -> Option<String> {
        let places: Vec<usize> = (0..self.names.len()).filter(|&at| self.names[at] == sort).collect();
        self.random.choice(places).map(|at| format!("x{at}"))
    }

    fn node(&mut self) -> String {
        match self.random.u8(..4) {
            0 if let Some(row) = self.name(Sort::Row) => format!("{row}.who"),
            1 | 2 if let Some(name) = self.name(Sort::Node) => name,
            _ => self.one(&["\"a\"", "\"b\""]),
        }
    }

    fn row(&mut self, depth: u8) -> String {
        match self.random.u8(..12) {
            0..6 if let Some(name) = self.name(Sort::Row) => name,
            0..10 if let Some(name) = self.name(Sort::Number) => format!("log[{}][{name}]", self.node()),
            10 if depth > 0 => {
                self.over(Sort::Row, depth, r"(CHOOSE NAME \in SET : BODY)", Writer::predicate)
            }
            11 => format!("Row({}, {})", self.number(0), self.node()),
            _ if let Some(name) = self.name(Sort::Row) => name,
            _ => format!("log[{}][{}]", self.node(), self.one(&["1", "2", "mark[\"a\"] + 1"])),
        }
    }

    fn number(&mut self, depth: u8) -> String {
        let inner = depth.saturating_sub(1);
        match self.random.u8(..if depth == 0 { 14 } else { 24 }) {
            0..3 if let Some(name) = self.name(Sort::Number) => name,
            0..8 if self.names.iter().any(|sort| *sort != Sort::Node) => {
                format!("{}.{}", self.row(depth), self.one(&["n", "n", "k"]))
            }
            8 | 9 => format!("mark[{}]", self.node()),
            10 => format!("Len(log[{}])", self.node()),
            14 | 15 => format!(
                "({} {})",
                self.number(inner),
                self.one(&["+ 1", "- 1", "+ top", "* 2", "- mark[\"b\"]"])
            ),
            16 => format!("bag[{}]", self.number(inner)),
            17 => format!("Cardinality({})", self.any_set(inner)),
            18 => format!("Most({} \\cup {{0}})", self.set(Sort::Number, inner)),
            19 => {
                format!("(IF {} THEN {} ELSE {})", self.predicate(inner), self.number(inner), self.number(0))
            }
            20 => self.over(Sort::Number, depth, r"(CHOOSE NAME \in SET : BODY)", Writer::predicate),
            21 => format!("Sum(log[{}], {})", self.node(), self.number(0)),
            22 => format!("FoldLeft(LAMBDA sum, row : sum + row.k + ADDED, 0, log[{}])", self.node())
                .replace("ADDED", &self.one(&["0", "top"])),
            23 => format!("Above({})", self.number(0)),
            _ => self.one(&["0", "1", "2", "5", "top", "top", "(top + 9)"]),
        }
    }

    fn any_set(&mut self, depth: u8) -> String {
        let sort = if self.random.bool() { Sort::Row } else { Sort::Number };
        self.set(sort, depth)
    }

    fn set(&mut self, sort: Sort, depth: u8) -> String {
        let inner = depth.saturating_sub(1);
        match (self.random.u8(..if depth == 0 { 8 } else { 13 }), sort) {
            (_, Sort::Node) => "Node".to_owned(),
            (8..11, _) => self.over(sort, depth, r"{NAME \in SET : BODY}", Writer::predicate),
            (11, _) => format!(
                "({} {} {})",
                self.set(sort, inner),
                self.one(&[r"\cup", r"\cap", r"\"]),
                self.set(sort, inner)
            ),
            (12, Sort::Number) => self.over(Sort::Row, depth, r"{BODY : NAME \in SET}", Writer::number),
            (0..6, Sort::Row) => "msgs".to_owned(),
            (_, Sort::Row) => format!("ToSet(log[{}])", self.node()),
            (0..3, _) => format!("(DOMAIN log[{}])", self.node()),
            (3, _) => "(DOMAIN bag)".to_owned(),
            (4, _) => r#"((1..Len(log["a"])) \cap (1..Len(log["b"])))"#.to_owned(),
            (5, _) => format!("(({} + 1)..Len(log[{}]))", self.number(0), self.node()),
            _ => format!("(1..{})", self.number(0)),
        }
    }

    /// `form` with a new name, a set of this sort and a body.
    fn over(&mut self, sort: Sort, depth: u8, form: &str, body: fn(&mut Writer, u8) -> String) -> String {
        let set = self.set(sort, depth / 2);
        self.binding(sort, |writer, name| {
            form.replace("NAME", name)
                .replace("SET", &format!("({set})"))
                .replace("BODY", &format!("({})", body(writer, depth - 1)))
        })
    }

    fn quantifier(&mut self, depth: u8) -> String {
        let sort = [Sort::Number, Sort::Number, Sort::Row, Sort::Row, Sort::Node][self.random.usize(..5)];
        let form = self.one(&[
            r"(\A NAME \in SET : BODY)",
            r"(\E NAME \in SET : BODY)",
            r"(\A NAME \in SET : ~BODY)",
        ]);
        self.over(sort, depth, &form, Writer::predicate)
    }

    fn predicate(&mut self, depth: u8) -> String {
        let inner = depth.saturating_sub(1);
        match self.random.u8(..if depth == 0 { 12 } else { 34 }) {
            0..7 => format!(
                "{} {} {}",
                self.number(depth / 2),
                self.one(&["=", "=", "#", "<", "<=", ">="]),
                self.number(inner)
            ),
            7 => format!("{}.who {} {}", self.row(0), self.one(&["=", "#"]), self.node()),
            8 => format!("{} = {}", self.row(inner), self.row(0)),
            9 => format!("{} \\in {}", self.row(0), self.set(Sort::Row, inner)),
            10 => format!("{} \\in {}", self.number(0), self.set(Sort::Number, inner)),
            11 => format!("{} \\in {}", self.number(0), self.one(&["{1, 2}", "Nat", "{top, 0}"])),
            12..20 => {
                let (first, second) = (self.predicate(inner / 2), self.predicate(inner));
                let (first, second) =
                    if self.random.u8(..4) == 0 { (second, first) } else { (first, second) };
                format!("({first}) {} ({second})", self.one(&[r"/\", r"/\", r"\/", "=>", "=>", "<=>"]))
            }
            20 => format!(
                "IF {} THEN {} ELSE {}",
                self.predicate(0),
                self.predicate(inner),
                self.predicate(inner)
            ),
            21 => r#"SubSeq(log["a"], 1, END) = SubSeq(log["b"], 1, END)"#.replace("END", &self.number(0)),
            22 => format!(
                "{} \\subseteq [n : {}, who : Node, k : Nat]",
                self.set(Sort::Row, inner),
                self.set(Sort::Number, 0)
            ),
            23 => format!("{} \\subseteq {}", self.set(Sort::Number, inner), self.set(Sort::Number, inner)),
            24 => format!(
                "log \\in [Node -> Seq({})]",
                self.one(&["msgs", "[n : 0..top, who : Node, k : Nat]"])
            ),
            25 => {
                format!("<<{}, {}>> = <<{}, {}>>", self.number(0), self.node(), self.number(0), self.node())
            }
            26 => {
                let value = self.number(inner);
                self.binding(Sort::Number, |writer, name| {
                    format!("(LET {name} == {value} IN {})", writer.predicate(inner))
                })
            }
            _ => self.quantifier(depth),
        }
    }

    /// An equation, one side of which is a value to compare.
    fn shown_value(&mut self, depth: u8) -> String {
        let value = match self.random.u8(..5) {
            0 => self.over(Sort::Number, depth, r"[NAME \in SET |-> BODY]", Writer::number),
            1 => self.binding(Sort::Row, |it, name| {
                format!("SelectSeq(log[\"a\"], LAMBDA {name} : {})", it.predicate(depth - 1))
            }),
            2 => self.over(Sort::Row, depth, r"{BODY : NAME \in SET}", Writer::number),
            3 => self.over(Sort::Row, depth, r"(CHOOSE NAME \in SET : BODY)", Writer::predicate),
            _ => self.over(Sort::Row, depth, r"{NAME \in SET : BODY}", Writer::predicate),
        };
        format!("{value} = -top")
    }
}
