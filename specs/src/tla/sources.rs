//! Finding and parsing the modules of a spec: beside it, further down its file, or built in.

use std::path::Path;

use hashbrown::HashMap;
use tlatrace_parser::ReadError;
use tlatrace_parser::tla::{Expr, ExprKind, Module, Unit};
use tlatrace_traces::Name;

use super::compile::library;

/// The root module and all that it needs.
pub struct Sources {
    pub root: Module,
    /// The modules that are written in TLA+, and whether each is built in.
    others: HashMap<Name, (Module, bool)>,
    /// The words of the user's modules, in the order in which TLC would parse them.
    pub words: Vec<Name>,
}

impl Sources {
    pub fn read(path: &Path) -> Result<Sources, ReadError> {
        let root = Module::read(path)?;
        let mut wanted = imports(&root);
        let mut sources = Sources { words: root.words.clone(), root, others: HashMap::new() };
        while let Some(name) = wanted.pop() {
            if name == sources.root.name.name || sources.others.contains_key(&name) {
                continue;
            }
            let Some((module, is_built_in)) = find(name, path)? else { continue };
            if !is_built_in {
                sources.words.extend(&module.words);
            }
            wanted.extend(imports(&module));
            sources.others.insert(name, (module, is_built_in));
        }
        Ok(sources)
    }

    /// The module `name`, and whether it is built in.
    pub fn get(&self, name: Name) -> Option<(&Module, bool)> {
        let root = (name == self.root.name.name).then_some((&self.root, false));
        root.or_else(|| self.others.get(&name).map(|(module, is_built_in)| (module, *is_built_in)))
    }
}

fn find(name: Name, root: &Path) -> Result<Option<(Module, bool)>, ReadError> {
    if !library::is_standard(name) {
        let beside = root.with_file_name(format!("{name}.tla"));
        let found =
            if beside.is_file() { Some(Module::read(&beside)?) } else { Module::read_named(root, name)? };
        if let Some(module) = found {
            return Ok(Some((module, false)));
        }
    }
    Ok(library::module(name)?.map(|module| (module, true)))
}

/// The modules that `module` names, last first.
fn imports(module: &Module) -> Vec<Name> {
    let mut names: Vec<Name> = module.extends.iter().map(|extended| extended.name).collect();
    let mut units: Vec<&Unit> = module.units.iter().rev().collect();
    let mut expressions: Vec<&Expr> = Vec::new();
    while let Some(unit) = units.pop() {
        match unit {
            Unit::Instance(instance) => names.push(instance.module.name),
            Unit::Definition(definition) => expressions.push(&definition.body),
            Unit::Assume(claim) => expressions.push(claim),
            Unit::Module(inner) => {
                names.extend(inner.extends.iter().map(|extended| extended.name));
                units.extend(inner.units.iter().rev());
            }
            _ => {}
        }
        while let Some(expr) = expressions.pop() {
            if let ExprKind::Let(local, _) = &expr.kind {
                units.extend(local.iter().filter(|unit| matches!(unit, Unit::Instance(_))));
            }
            expressions.extend(expr.kind.children());
        }
    }
    names.reverse();
    names
}
