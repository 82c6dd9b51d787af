//! TLC's configuration files, which give a module its constants and say what to check.

mod launch;

use std::path::Path;

use tlatrace_traces::{Name, NameOrder, Position, Value};

use crate::ReadError;
use crate::tla::lexer::Kind;
use crate::tla::{Declaration, Expr, Identifier, Parser, Unit, read_text};

/// A TLC model, from a `.cfg` or a Toolbox `.launch` file. In a `.cfg`, each expression is a name.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Config {
    /// The values of constants, and the definitions that are overridden.
    pub assignments: Vec<Assignment>,
    /// `SPECIFICATION`.
    pub specification: Option<Expr>,
    /// `INIT`.
    pub init: Option<Expr>,
    /// `NEXT`.
    pub next: Option<Expr>,
    /// `INVARIANT`.
    pub invariants: Vec<Expr>,
    /// `PROPERTY`.
    pub properties: Vec<Expr>,
    /// `CONSTRAINT`.
    pub constraints: Vec<Expr>,
    /// `ACTION_CONSTRAINT`.
    pub action_constraints: Vec<Expr>,
    /// `POSTCONDITION`.
    pub postconditions: Vec<Expr>,
    /// `VIEW`.
    pub view: Option<Expr>,
    /// `SYMMETRY`.
    pub symmetry: Option<Expr>,
    /// `ALIAS`.
    pub alias: Option<Expr>,
    /// The constants that a Toolbox model marks as symmetry sets.
    pub symmetry_sets: Vec<Name>,
    /// The definitions that a Toolbox model adds to the module.
    pub definitions: Vec<Unit>,
    /// The model values that a Toolbox model declares apart from any constant.
    pub model_values: Vec<Name>,
    /// The model values and strings in the order in which they are written, which is TLC's.
    pub order: NameOrder,
}

/// `name = value` or `name <- other`.
#[derive(Debug)]
#[non_exhaustive]
pub struct Assignment {
    /// The constant or the definition.
    pub name: Identifier,
    /// The `M` of `name <- [M] other`: the one module in which the assignment holds.
    pub module: Option<Name>,
    /// What it stands for.
    pub meaning: Meaning,
}

/// The right-hand side of an [`Assignment`].
#[derive(Debug)]
pub enum Meaning {
    /// `name = value`.
    Value(Value),
    /// `name(arguments) = value`: one case of an operator.
    Case(Vec<Value>, Value),
    /// `name <- other`, or a Toolbox model's expression with its parameters.
    Expression(Vec<Declaration>, Expr),
}

impl Config {
    /// Reads a `.cfg` or a `.launch` file, whichever its content shows it to be, or the `CONFIG` section
    /// of a `.tla` file.
    pub fn read(path: &Path) -> Result<Config, ReadError> {
        let (file, text) = read_text(path)?;
        if path.extension().is_none_or(|extension| extension != "tla") {
            return Config::parse(file, &text);
        }
        let missing =
            || ReadError::in_file(file, "no line reads `---- CONFIG Name ----`, with the file's name");
        Config::section_of(path, file, &text)?.ok_or_else(missing)
    }

    /// The model that goes with a module: the `.cfg` of its name, or else its file's `CONFIG` section.
    pub fn of_module(module: &Path) -> Result<Option<Config>, ReadError> {
        let beside = module.with_extension("cfg");
        if beside.is_file() {
            return Config::read(&beside).map(Some);
        }
        let (file, text) = read_text(module)?;
        Config::section_of(module, file, &text)
    }

    /// What stands between `---- CONFIG Name ----` and `====`.
    fn section_of(path: &Path, file: Name, text: &str) -> Result<Option<Config>, ReadError> {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let is_head = |line: &str| {
            line.starts_with("----")
                && line.trim_end().trim_matches('-').split_whitespace().eq(["CONFIG", &*name])
        };
        let Some(head) = text.lines().position(is_head) else { return Ok(None) };
        let body: Vec<_> = text.lines().skip(head + 1).take_while(|line| !line.starts_with("====")).collect();
        Config::parse_sections(Position { file, line: head as u64 + 2 }, &body.join("\n")).map(Some)
    }

    /// Parses the text of a `.cfg` or a `.launch` file.
    pub fn parse(file: Name, text: &str) -> Result<Config, ReadError> {
        if text.trim_start().starts_with('<') {
            return launch::parse(file, text);
        }
        Config::parse_sections(Position { file, line: 1 }, text)
    }

    fn parse_sections(at: Position, text: &str) -> Result<Config, ReadError> {
        Parser::whole(at, text, |parser| {
            let mut reader = Reader { parser, config: Config::default(), atoms: Vec::new() };
            while reader.parser.peek() != Kind::End {
                reader.section()?;
            }
            Ok(Config { order: reader.atoms.into_iter().collect(), ..reader.config })
        })
    }

    /// What the model assigns to `name`.
    pub fn assignment(&self, name: &str) -> Option<&Assignment> {
        self.assignments.iter().rfind(|assignment| *assignment.name.name == *name)
    }
}

const SECTIONS: &str = "CONSTANT CONSTANTS SPECIFICATION INIT NEXT INVARIANT INVARIANTS PROPERTY PROPERTIES \
    CONSTRAINT CONSTRAINTS ACTION_CONSTRAINT ACTION_CONSTRAINTS POSTCONDITION POSTCONDITIONS VIEW SYMMETRY \
    ALIAS CHECK_DEADLOCK _PERIODIC _RL_REWARD _POSSIBLE";

struct Reader<'a> {
    parser: &'a mut Parser,
    config: Config,
    atoms: Vec<Name>,
}

impl Reader<'_> {
    fn in_section(&self) -> bool {
        self.parser.peek() != Kind::End && !SECTIONS.split(' ').any(|section| section == self.parser.text())
    }

    fn section(&mut self) -> Result<(), ReadError> {
        if self.in_section() {
            return Err(self.parser.expected("a keyword such as CONSTANT, SPECIFICATION or INVARIANT"));
        }
        let (keyword, at) = (self.parser.text(), self.parser.position());
        self.parser.advance();
        let mut names = Vec::new();
        while self.in_section() {
            match keyword {
                "CONSTANT" | "CONSTANTS" => self.assignment()?,
                _ => names.push(self.parser.bare_name()?),
            }
        }
        let only = |slot: &mut Option<Expr>, mut names: Vec<Expr>| match (&slot, names.len()) {
            (None, 1) => {
                *slot = names.pop();
                Ok(())
            }
            _ => Err(ReadError::at(at, format!("a model has one {keyword}, followed by one name"))),
        };
        let config = &mut self.config;
        match keyword {
            "SPECIFICATION" => only(&mut config.specification, names)?,
            "INIT" => only(&mut config.init, names)?,
            "NEXT" => only(&mut config.next, names)?,
            "VIEW" => only(&mut config.view, names)?,
            "ALIAS" => only(&mut config.alias, names)?,
            "SYMMETRY" => only(&mut config.symmetry, names)?,
            "INVARIANT" | "INVARIANTS" => config.invariants.extend(names),
            "PROPERTY" | "PROPERTIES" => config.properties.extend(names),
            "CONSTRAINT" | "CONSTRAINTS" => config.constraints.extend(names),
            "ACTION_CONSTRAINT" | "ACTION_CONSTRAINTS" => config.action_constraints.extend(names),
            "POSTCONDITION" | "POSTCONDITIONS" => config.postconditions.extend(names),
            // The rest steer TLC's own search and output.
            _ => {}
        }
        Ok(())
    }

    fn assignment(&mut self) -> Result<(), ReadError> {
        let name = self.parser.operator_name()?;
        let arguments = if self.parser.eat("(") { Some(self.values(")")?) } else { None };
        let replaces = arguments.is_none() && self.parser.eat("<-");
        if !replaces && !self.parser.eat("=") {
            return Err(self.parser.expected(&format!("`=` or `<-` after `{}`", name.name)));
        }
        let module = if self.parser.eat("[") { Some(self.parser.identifier()?.name) } else { None };
        if module.is_some() {
            self.parser.expect("]").map_err(|_| no_value(name.at))?;
        }
        let meaning = match arguments {
            _ if replaces => Meaning::Expression(Vec::new(), self.parser.name_or_symbol()?),
            Some(arguments) => Meaning::Case(arguments, value(self.parser, &mut self.atoms)?),
            None => Meaning::Value(value(self.parser, &mut self.atoms)?),
        };
        self.config.assignments.push(Assignment { name, module, meaning });
        Ok(())
    }

    fn values(&mut self, close: &str) -> Result<Vec<Value>, ReadError> {
        values(self.parser, &mut self.atoms, close)
    }
}

fn no_value(at: Position) -> ReadError {
    let message = "expected a number, a string, a model value or a set of these; \
        define any other value in the module, and assign it with `<-`";
    ReadError::at(at, message)
}

/// A value, whose strings and model values are added to `atoms`.
fn value(parser: &mut Parser, atoms: &mut Vec<Name>) -> Result<Value, ReadError> {
    if parser.eat("{") {
        return parser.nested(|parser| values(parser, atoms, "}")).map(Value::set);
    }
    let negative = parser.eat("-");
    let value = match parser.peek() {
        Kind::Number(number) => Value::Int(if negative { -number } else { number }),
        _ if negative => return Err(parser.expected("a number")),
        Kind::String(text) => Value::Str(text),
        Kind::Identifier(name) if matches!(&*name, "TRUE" | "FALSE") => Value::Bool(&*name == "TRUE"),
        Kind::Identifier(name) => Value::Model(name),
        _ => return Err(no_value(parser.position())),
    };
    parser.advance();
    atoms.extend(value.as_name());
    Ok(value)
}

fn values(parser: &mut Parser, atoms: &mut Vec<Name>, close: &str) -> Result<Vec<Value>, ReadError> {
    if parser.eat(close) {
        return Ok(Vec::new());
    }
    let values = parser.commas(|parser| value(parser, atoms))?;
    parser.expect(close)?;
    Ok(values)
}
