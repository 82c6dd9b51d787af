//! Finding and parsing the modules of a spec: beside it, further down its file, in a
//! library, or built in.

use std::path::{Path, PathBuf};

use hashbrown::{HashMap, HashSet};
use tlatrace_parser::ReadError;
use tlatrace_parser::tla::{Expr, ExprKind, Module, Unit};
use tlatrace_traces::Name;

use super::library;
use super::limits::with_stack;

/// The root module and all that it needs.
pub struct Sources {
    pub root: Module,
    /// The modules that are written in TLA+, and whether each is built in.
    others: HashMap<Name, (Module, bool)>,
}

impl Sources {
    pub fn read(path: &Path, libraries: &[PathBuf]) -> Result<Sources, ReadError> {
        let root = Module::read(path)?;
        let mut wanted = Imports::of(&root).all();
        let mut sources = Sources { root, others: HashMap::new() };
        while let Some(name) = wanted.pop() {
            if sources.get(name).is_none()
                && let Some((module, is_built_in)) = find(name, path, libraries)?
            {
                wanted.extend(Imports::of(&module).all());
                wanted.extend(library::overridden(&module).filter(|_| !is_built_in).map(|(_, name)| name));
                sources.others.insert(name, (module, is_built_in));
            }
        }
        Ok(sources)
    }

    /// The names in the modules as TLC first meets them: the words of each module as it is parsed,
    /// and then the strings of each as it is analysed, which is after all that it imports.
    pub fn names_in_order(&self) -> Vec<Name> {
        let mut order = LoadOrder {
            sources: self,
            parsed: vec![self.root.name.name],
            analysed: Vec::new(),
            visited: HashSet::new(),
        };
        order.parse_extended(self.root.name.name);
        order.parse_instantiated(self.root.name.name);
        order.analyse(self.root.name.name);
        let own =
            |name: &Name| self.get(*name).filter(|(_, is_built_in)| !is_built_in).map(|(module, _)| module);
        let words = order
            .parsed
            .iter()
            .flat_map(|name| own(name).map_or_else(|| library::words(*name), |it| it.words.clone()));
        words.chain(order.analysed.iter().filter_map(own).flat_map(|module| module.strings.clone())).collect()
    }

    /// The module `name`, and whether it is built in.
    pub fn get(&self, name: Name) -> Option<(&Module, bool)> {
        let root = (name == self.root.name.name).then_some((&self.root, false));
        root.or_else(|| self.others.get(&name).map(|(module, is_built_in)| (module, *is_built_in)))
    }
}

fn find(name: Name, root: &Path, libraries: &[PathBuf]) -> Result<Option<(Module, bool)>, ReadError> {
    if !library::is_standard(name) {
        let file = format!("{name}.tla");
        let beside = root.with_file_name(&file);
        let mut found =
            if beside.is_file() { Some(Module::read(&beside)?) } else { Module::read_named(root, name)? };
        if found.is_none() {
            let path = libraries.iter().map(|folder| folder.join(&file)).find(|path| path.is_file());
            found = path.as_deref().map(Module::read).transpose()?;
        }
        if let Some(module) = found {
            return Ok(Some((module, false)));
        }
    }
    Ok(library::module(name)?.map(|module| (module, true)))
}

/// The order in which SANY works through the modules.
struct LoadOrder<'a> {
    sources: &'a Sources,
    parsed: Vec<Name>,
    analysed: Vec<Name>,
    visited: HashSet<(Pass, Name)>,
}

#[derive(PartialEq, Eq, Hash)]
enum Pass {
    Extended,
    Instantiated,
    Analysis,
}

impl LoadOrder<'_> {
    /// The imports of `module`, unless this pass has been there.
    fn visit(&mut self, pass: Pass, module: Name) -> Option<Imports> {
        self.sources
            .get(module)
            .filter(|_| self.visited.insert((pass, module)))
            .map(|(it, _)| Imports::of(it))
    }

    fn parse_extended(&mut self, module: Name) {
        let Some(Imports { extended, .. }) = self.visit(Pass::Extended, module) else { return };
        self.parsed.extend(&extended);
        extended.into_iter().for_each(|name| with_stack(|| self.parse_extended(name)));
    }

    fn parse_instantiated(&mut self, module: Name) {
        let Some(imports) = self.visit(Pass::Instantiated, module) else { return };
        for &name in &imports.instantiated {
            self.parsed.push(name);
            self.parse_extended(name);
        }
        imports.all().into_iter().for_each(|name| with_stack(|| self.parse_instantiated(name)));
    }

    fn analyse(&mut self, module: Name) {
        let Some(imports) = self.visit(Pass::Analysis, module) else { return };
        imports.all().into_iter().for_each(|name| with_stack(|| self.analyse(name)));
        self.analysed.push(module);
    }
}

/// The modules that a module names, with those that the modules inside it name.
struct Imports {
    extended: Vec<Name>,
    instantiated: Vec<Name>,
}

impl Imports {
    fn of(module: &Module) -> Imports {
        let mut imports =
            Imports { extended: module.extends.iter().map(|it| it.name).collect(), instantiated: Vec::new() };
        let mut units: Vec<&Unit> = module.units.iter().rev().collect();
        let mut expressions: Vec<&Expr> = Vec::new();
        while let Some(unit) = units.pop() {
            match unit {
                Unit::Instance(instance) => imports.instantiated.push(instance.module.name),
                Unit::Definition(definition) => expressions.push(&definition.body),
                Unit::Assume(claim) => expressions.push(claim),
                Unit::Module(inner) => {
                    imports.extended.extend(inner.extends.iter().map(|it| it.name));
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
        imports
    }

    fn all(self) -> Vec<Name> {
        [self.extended, self.instantiated].concat()
    }
}
