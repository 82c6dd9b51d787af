//! The modules that are built in. What they define beyond their primitives is in `library.tla`.

use tlatrace_parser::ReadError;
use tlatrace_parser::tla::Module;
use tlatrace_traces::{Name, name};

const TEXT: &str = include_str!("library.tla");

/// Modules whose text TLC does not evaluate either, so that a copy beside a spec is of no use.
const STANDARD: &str = "Naturals Integers Reals Sequences FiniteSets Bags TLC TLCExt Randomization Json";

/// Built-in modules that lack some of the operators of their originals.
const PARTIAL: &str = "TLCExt SequencesExt FiniteSetsExt BagsExt Graphs";

/// Modules that a spec may import, as long as it evaluates none of their operators.
const KNOWN_BY_NAME: &str = "TLAPS NaturalsInduction WellFoundedInduction FiniteSetTheorems SequenceTheorems \
    FunctionTheorems SequencesExtTheorems FiniteSetsExtTheorems FoldsTheorems BagsTheorems RealTime Toolbox \
    Randomization Json IOUtils CSV SVG HTML GraphViz ShiViz VectorClocks Statistics Combinatorics Relation \
    DifferentialEquations Apalache Variants";

/// The words of TLC's own text of the standard modules. They decide that `"a"` precedes `"b"`.
const WORDS: &[(&str, &str)] = &[
    ("Naturals", "Nat a b n"),
    ("Integers", "Int a 0"),
    ("Sequences", "Seq S 1 n Nat Len s t i Append e Head Tail SubSeq m SelectSeq Test F 0"),
    ("FiniteSets", "IsFiniteSet S seq Seq s n 1 Len Cardinality CS T 0 x"),
    (
        "TLC",
        "Print out val PrintT Assert v JavaTime n Nat TLCGet i TLCSet d e x f g Permutations S w SortSeq",
    ),
    ("TLC", "s Op Perm p 1 Len j RandomElement Any ToString a b TLCEval"),
    (
        "Bags",
        "IsABag B n Nat 0 BagToSet SetToBag S e 1 BagIn EmptyBag B1 B2 d Sum f DSum elt BagUnion SubBag",
    ),
    (
        "Bags",
        "RemoveFromDom x y Combine BagSet i Biggest Range r s RSB BB BagOfAll F BagCardinality CopiesIn",
    ),
];

pub fn words(module: Name) -> Vec<Name> {
    let lists = WORDS.iter().filter(|(name, _)| **name == *module);
    lists.flat_map(|(_, words)| words.split(' ')).map(Name::new).collect()
}

fn is_in(list: &str, name: Name) -> bool {
    list.split(' ').any(|listed| listed == name.as_str())
}

pub fn is_standard(name: Name) -> bool {
    is_in(STANDARD, name)
}

pub fn is_partial(name: Name) -> bool {
    is_in(PARTIAL, name)
}

pub fn is_known_by_name(name: Name) -> bool {
    is_in(KNOWN_BY_NAME, name)
}

pub fn module(name: Name) -> Result<Option<Module>, ReadError> {
    Module::parse_named(name!("(built in)"), TEXT, name)
}
