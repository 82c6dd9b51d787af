//! The modules that are built in. What they define beyond their primitives is in `library.tla`.

use tlatrace_parser::ReadError;
use tlatrace_parser::tla::Module;
use tlatrace_traces::{Name, name};

const TEXT: &str = include_str!("library.tla");

/// Modules whose text TLC does not evaluate either, so that a copy beside a spec is of no use.
const STANDARD: &str = "Naturals Integers Reals Sequences FiniteSets Bags TLC TLCExt Randomization Json";

/// Built-in modules that lack some of the operators of their originals.
const PARTIAL: &str = "TLCExt SequencesExt FiniteSetsExt BagsExt";

/// Modules that a spec may import, as long as it evaluates none of their operators.
const KNOWN_BY_NAME: &str = "TLAPS NaturalsInduction WellFoundedInduction FiniteSetTheorems SequenceTheorems \
    FunctionTheorems SequencesExtTheorems FiniteSetsExtTheorems FoldsTheorems BagsTheorems RealTime Toolbox \
    Randomization Json IOUtils CSV SVG HTML GraphViz ShiViz VectorClocks Statistics Combinatorics Relation \
    Graphs DyadicRationals DifferentialEquations Apalache Variants";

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
