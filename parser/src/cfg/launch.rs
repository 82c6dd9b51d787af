//! The Toolbox's `.launch` files: a TLC model as XML attributes that hold TLA+ text.

use roxmltree::{Document, Node};
use tlatrace_traces::{Name, Position, Value};

use super::{Assignment, Config, Meaning};
use crate::ReadError;
use crate::tla::{Declaration, Expr, Parser};

pub(super) fn parse(file: Name, text: &str) -> Result<Config, ReadError> {
    // The XML parser recurses, and a model has three levels and a few hundred elements.
    const MAX_ELEMENTS: usize = 10_000;
    if text.matches('<').count() > MAX_ELEMENTS {
        return Err(ReadError::in_file(file, format!("a Toolbox model has at most {MAX_ELEMENTS} elements")));
    }
    let document = stacker::grow(64 << 20, || Document::parse(text.trim_start())).map_err(|error| {
        ReadError::at(
            Position { file, line: error.pos().row.into() },
            format!("not well-formed XML: {error}"),
        )
    })?;
    if !document.root_element().has_tag_name("launchConfiguration") {
        return Err(ReadError::in_file(file, "not a Toolbox model: it has no <launchConfiguration>"));
    }
    Launch { file, document: &document }.config()
}

struct Launch<'a> {
    file: Name,
    document: &'a Document<'a>,
}

/// The text of an attribute or of a list's entry, and its line.
type Entry<'a> = (Position, &'a str);

impl<'a> Launch<'a> {
    fn config(&self) -> Result<Config, ReadError> {
        let mut config = Config {
            invariants: self.ticked("modelCorrectnessInvariants")?,
            properties: self.ticked("modelCorrectnessProperties")?,
            // The Toolbox misspells this key.
            constraints: self.expression("modelParameterContraint")?.into_iter().collect(),
            action_constraints: self.expression("modelParameterActionConstraint")?.into_iter().collect(),
            view: self.expression("view")?,
            ..Config::default()
        };
        match self.entries("modelBehaviorSpecType").next() {
            Some((_, "0")) => {}
            Some((_, "2")) => {
                config.init = self.expression("modelBehaviorInit")?;
                config.next = self.expression("modelBehaviorNext")?;
            }
            _ => config.specification = self.expression("modelBehaviorSpec")?,
        }
        for (at, text) in self.entries("modelParameterNewDefinitions") {
            config.definitions = Parser::whole(at, text, Parser::units)?;
        }
        for (at, text) in self.entries("modelParameterModelValues") {
            Parser::whole(at, text, |parser| super::value(parser, &mut config.model_values))?;
        }
        let mut atoms = config.model_values.clone();
        for entry in self.entries("modelParameterConstants").chain(self.entries("modelParameterDefinitions"))
        {
            assign(entry, &mut config, &mut atoms)?;
        }
        Ok(Config { order: atoms.into_iter().collect(), ..config })
    }

    /// The value of the attribute `key`, or the entries of the list `key`, unless blank.
    fn entries(&self, key: &'a str) -> impl Iterator<Item = Entry<'a>> {
        let entry = |node: Node<'a, 'a>| {
            let text = node.attribute("value").filter(|text| !text.trim().is_empty())?;
            let line = self.document.text_pos_at(node.range().start).row.into();
            Some((Position { file: self.file, line }, text))
        };
        let attributes = self.document.root_element().children();
        attributes
            .filter(move |it| it.attribute("key") == Some(key))
            .flat_map(|it| it.descendants())
            .filter_map(entry)
    }

    fn expression(&self, key: &'a str) -> Result<Option<Expr>, ReadError> {
        self.entries(key).next().map(|(at, text)| Expr::parse(at, text)).transpose()
    }

    /// The formulas of a list whose box is ticked, which a leading `1` marks.
    fn ticked(&self, key: &'a str) -> Result<Vec<Expr>, ReadError> {
        self.entries(key).filter_map(|(at, text)| Some(Expr::parse(at, text.strip_prefix('1')?))).collect()
    }
}

/// Adds the entry `name;parameters;value;is a model value;is a symmetry set`.
fn assign((at, text): Entry<'_>, config: &mut Config, atoms: &mut Vec<Name>) -> Result<(), ReadError> {
    let malformed = || ReadError::at(at, "expected an entry of the form `name;parameters;value;0;0`");
    let [name, parameters, rest] = text.splitn(3, ';').collect::<Vec<_>>()[..] else {
        return Err(malformed());
    };
    let [symmetric, is_model, value] = rest.rsplitn(3, ';').collect::<Vec<_>>()[..] else {
        return Err(malformed());
    };
    let (module, name) =
        name.rsplit_once('!').map_or((None, name), |(module, name)| (Some(module.into()), name));
    let name = Parser::whole(at, name, Parser::operator_name)?;
    let meaning = match (is_model, value.trim()) {
        ("1", "") => {
            atoms.push(name.name);
            Meaning::Value(Value::Model(name.name))
        }
        ("1", _) => Meaning::Value(Parser::whole(at, value, |parser| super::value(parser, atoms))?),
        _ => {
            let declare =
                |text| Ok(Declaration { name: Parser::whole(at, text, Parser::identifier)?, arity: 0 });
            let parameters = parameters.split(',').filter(|text| !text.trim().is_empty()).map(declare);
            Meaning::Expression(parameters.collect::<Result<_, ReadError>>()?, Expr::parse(at, value)?)
        }
    };
    if symmetric == "1" {
        config.symmetry_sets.push(name.name);
    }
    config.assignments.push(Assignment { name, module, meaning });
    Ok(())
}
