//! A program's own logs, through a map.

mod examples;
mod orders;
mod reading;
mod replicas;

use crate::support::{Run, Scratch, fixture, tlatrace};

/// Checks files, each a name and a text, against a spec of `fixtures/` through the text of a map.
fn check(spec: &str, map: &str, files: &[(&str, &str)], options: &[&str]) -> Run {
    let scratch = Scratch::new();
    files.iter().for_each(|(name, text)| drop(scratch.write(&format!("logs/{name}"), text)));
    let (spec, map) = (
        if spec.contains('\n') { module(&scratch, spec) } else { fixture(spec) },
        scratch.write("map.toml", map),
    );
    tlatrace([&["check", "--spec", &spec, "--map", &map, &scratch.path("logs")], options].concat())
}

/// Writes the module of a `body` that ends in the text of its configuration, after `====`.
fn module(scratch: &Scratch, body: &str) -> String {
    let (body, config) = body.split_once("====").unwrap();
    scratch.write("M.cfg", format!("INIT Init NEXT Next {config}"));
    scratch
        .write("M.tla", format!("---- MODULE M ----\nEXTENDS Integers, Sequences, FiniteSets\n{body}\n===="))
}
