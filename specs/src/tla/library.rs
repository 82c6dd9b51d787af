//! The modules that are built in.
//!
//! Each has the primitives and native operators that are listed under its name, and sees all the others.
//! The rest is TLA+ text in `library/`. The operators' names and meanings are those of the standard and
//! community modules; where TLC runs Java in place of a definition, the text here gives the Java's result.

use tlatrace_parser::ReadError;
use tlatrace_parser::tla::Module;
use tlatrace_traces::{Name, name};

const TEXTS: [&str; 4] = [
    include_str!("library/standard.tla"),
    include_str!("library/collections.tla"),
    include_str!("library/mathematics.tla"),
    include_str!("library/text.tla"),
];

/// The operators for which TLC runs Java, whatever a copy of their module says.
const IN_JAVA: &[(&str, &str)] = &[
    ("Functions", "IsInjective AntiFunction FoldFunction FoldFunctionOnSet"),
    ("FiniteSetsExt", "Quantify kSubset FoldSet"),
    ("SequencesExt", "SetToSeq SetToSeqs Contains LongestCommonPrefix IsPrefix Suffixes AllSubSeqs"),
    (
        "SequencesExt",
        "FoldSeq FoldLeft FoldRight FoldLeftDomain FoldRightDomain RemoveFirst RemoveFirstMatch",
    ),
    ("SequencesExt", "SelectInSeq SelectInSubSeq SelectLastInSeq SelectLastInSubSeq"),
    ("SequencesExt", "ReplaceFirstSubSeq ReplaceAllSubSeqs"),
    ("BagsExt", "FoldBag"),
    ("Bitwise", "& | ^^ Not shiftR"),
    ("Combinatorics", "choose"),
    ("Statistics", "ChiSquare"),
    ("Graphs", "SimplePath AreConnectedIn IsStronglyConnected"),
    ("UndirectedGraphs", "SimplePath AreConnectedIn ConnectedComponents"),
    ("CSV", "CSVRead CSVRecords CSVWrite CSVWriteRecord"),
    ("IOUtils", "IOEnv atoi IODeserialize Deserialize IOSerialize Serialize"),
    ("IOUtils", "IOExec IOEnvExec IOExecTemplate IOEnvExecTemplate"),
    ("VectorClocks", "CausalOrder"),
    ("GraphViz", "DotDiGraph"),
    ("SVG", "SVGElemToString NodeOfRingNetwork NodesOfDirectedMultiGraph PointOnLine"),
];

/// What sets the name of a built-in module apart from that of a copy.
const ORIGINAL: &str = "built-in ";

/// Modules whose text TLC does not evaluate either, so that a copy beside a spec is of no use.
const STANDARD: &str = "Naturals Integers Reals Sequences FiniteSets Bags TLC TLCExt Randomization Json";

/// Built-in modules that lack some of the operators of their originals.
const PARTIAL: &str = "TLCExt SequencesExt FiniteSetsExt BagsExt Graphs";

/// Modules that a spec may import, as long as it evaluates none of their operators.
const KNOWN_BY_NAME: &str = "TLAPS NaturalsInduction WellFoundedInduction FiniteSetTheorems SequenceTheorems \
    FunctionTheorems SequencesExtTheorems FiniteSetsExtTheorems FoldsTheorems BagsTheorems RealTime Toolbox \
    GraphTheorems QuorumTheorems ShiViz DifferentialEquations Apalache Variants";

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

fn listed(table: &'static [(&str, &str)], module: Name) -> impl Iterator<Item = Name> {
    let lists = table.iter().filter(move |(name, _)| **name == *module);
    lists.flat_map(|(_, words)| words.split(' ')).map(Name::new)
}

pub fn words(module: Name) -> Vec<Name> {
    listed(WORDS, module).collect()
}

/// The definitions in a copy of a community module that give way to the built-in ones, and the
/// name by which the built-in module is then imported.
pub fn overridden(copy: &Module) -> Option<(Vec<Name>, Name)> {
    let names: Vec<_> =
        listed(IN_JAVA, copy.name.name).filter(|name| copy.definition(name).is_some()).collect();
    (!names.is_empty()).then(|| (names, Name::new(&format!("{ORIGINAL}{}", copy.name.name))))
}

fn is_in(list: &str, name: Name) -> bool {
    list.split(' ').any(|listed| listed == name.as_str())
}

pub fn is_standard(name: Name) -> bool {
    is_in(STANDARD, name) || name.starts_with(ORIGINAL)
}

pub fn is_partial(name: Name) -> bool {
    is_in(PARTIAL, name)
}

pub fn is_known_by_name(name: Name) -> bool {
    is_in(KNOWN_BY_NAME, name)
}

pub fn module(name: Name) -> Result<Option<Module>, ReadError> {
    let name = name.strip_prefix(ORIGINAL).map_or(name, Name::new);
    let parse = |text| Module::parse_named(name!("(built in)"), text, name).transpose();
    TEXTS.into_iter().find_map(parse).transpose()
}
