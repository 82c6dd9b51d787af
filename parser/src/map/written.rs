//! A map's text, checked against a spec's names.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;

use hashbrown::HashMap;
use regex::Regex;
use serde::Deserialize;
use tlatrace_traces::{Action, Name, Position, Value, no_such};
use toml::Spanned;

use super::needles::{Needle, Needles};
use super::rule::{Datum, PartRule, Rule};
use super::time;
use crate::ReadError;
use crate::input::Source;
use crate::pattern::pattern;

/// The newest format that this release reads.
const VERSION: u32 = 1;

/// The names of a spec that a map may use.
#[derive(Clone, Copy)]
pub struct Vocabulary<'a> {
    /// The spec's own.
    pub spec: &'a str,
    /// Its variables.
    pub variables: &'a [Name],
    /// The actions to suggest.
    pub actions: &'a [Name],
    /// The parameters of an action, in order; `None` for what is no action.
    pub parameters: &'a dyn Fn(Name) -> Option<Vec<Name>>,
}

impl fmt::Debug for Vocabulary<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Vocabulary").field("spec", &self.spec).finish_non_exhaustive()
    }
}

#[derive(Debug)]
pub struct Rules {
    pub rules: Vec<Rule>,
    pub needles: Needles,
    pub values: HashMap<String, Value>,
    pub skew: Option<i64>,
}

type Word = Spanned<String>;
type Table = BTreeMap<Word, toml::Value>;

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct Written {
    version: Option<Spanned<u32>>,
    file: Option<Word>,
    process: Option<Word>,
    time: Option<Word>,
    skew: Option<Word>,
    values: Table,
    rule: Vec<Spanned<WrittenRule>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct WrittenRule {
    file: Option<Word>,
    r#where: Table,
    r#in: Option<Word>,
    r#match: Option<Word>,
    action: Option<Word>,
    skip: bool,
    args: Table,
    state: Table,
    process: Option<Word>,
    time: Option<Word>,
}

/// The map's text, for the lines of its faults.
#[derive(Clone, Copy)]
struct Page<'a> {
    file: Name,
    text: &'a str,
}

impl Page<'_> {
    fn position(self, span: Range<usize>) -> Position {
        let breaks = self.text.bytes().take(span.start).filter(|&byte| byte == b'\n').count();
        Position { file: self.file, line: breaks as u64 + 1 }
    }

    fn fault<T>(self, part: &Spanned<T>, message: impl ToString) -> ReadError {
        ReadError::at(self.position(part.span()), message)
    }

    fn regex(self, word: Option<&Word>) -> Result<Option<Regex>, ReadError> {
        let Some(word) = word else { return Ok(None) };
        Regex::new(word.get_ref()).map(Some).map_err(|error| {
            let advice = r"to match one of ( ) [ ] { } . * + ? | itself, put a \ before it";
            self.fault(word, format!("{}\n{advice}", error.to_string().replace("\nerror: ", "\n")))
        })
    }

    fn literal(self, key: &Word, written: &toml::Value) -> Result<Value, ReadError> {
        Ok(match written {
            toml::Value::String(text) => Value::string(text),
            toml::Value::Integer(number) => Value::Int(*number),
            toml::Value::Boolean(truth) => Value::Bool(*truth),
            toml::Value::Array(items) => {
                Value::seq(items.iter().map(|item| self.literal(key, item)).collect::<Result<Vec<_>, _>>()?)
            }
            toml::Value::Table(fields) => {
                let fields = fields.iter().map(|(name, it)| Ok((Name::new(name), self.literal(key, it)?)));
                Value::record(fields.collect::<Result<Vec<_>, ReadError>>()?)
            }
            other => return Err(self.fault(key, format!("TLA+ has no value like {other}"))),
        })
    }

    /// Adds what `where` asks of the field `name`. TOML makes a table of a key with a dot and no quotes.
    fn add_conditions(
        self,
        key: &Word,
        name: String,
        wanted: &toml::Value,
        conditions: &mut Vec<(String, Vec<String>)>,
    ) -> Result<(), ReadError> {
        let text =
            |value: &toml::Value| match value {
                toml::Value::String(text) => Ok(text.clone()),
                toml::Value::Integer(_) | toml::Value::Boolean(_) => Ok(value.to_string()),
                _ => Err(self
                    .fault(key, format!("{name} must be a string, an integer, a Boolean or a list of them"))),
            };
        let texts = match wanted {
            toml::Value::Table(fields) => {
                let mut fields = fields.iter();
                return fields.try_for_each(|(field, it)| {
                    self.add_conditions(key, format!("{name}.{field}"), it, conditions)
                });
            }
            toml::Value::Array(values) => values.iter().map(text).collect::<Result<_, _>>()?,
            value => vec![text(value)?],
        };
        conditions.push((name, texts));
        Ok(())
    }
}

pub fn read(source: &Source, vocabulary: &Vocabulary<'_>) -> Result<Rules, ReadError> {
    let text = source.text()?;
    let page = Page { file: source.name(), text: &text };
    let map: Written = toml::from_str(&text)
        .map_err(|error| ReadError::at(page.position(error.span().unwrap_or_default()), error.message()))?;
    if let Some(version) = map.version.as_ref().filter(|version| !(1..=VERSION).contains(version.get_ref())) {
        return Err(page.fault(version, format!("this tlatrace reads maps up to version {VERSION}")));
    } else if map.rule.is_empty() {
        return Err(ReadError::in_file(page.file, "the map has no [[rule]]"));
    }
    let rules = map.rule.iter().map(|rule| Draft::new(page, rule, &map)?.finish(vocabulary));
    let rules = rules.collect::<Result<Vec<_>, _>>()?;
    let skew = map.skew.as_ref().map(|skew| {
        if let Some(rule) = rules.iter().find(|rule| rule.action.is_some() && rule.time.is_none()) {
            return Err(ReadError::at(
                rule.at,
                "with `skew`, each rule needs a `time`, or the map one for all",
            ));
        }
        time::duration(skew.get_ref())
            .ok_or_else(|| page.fault(skew, "expected a length of time, such as \"50ms\""))
    });
    let values =
        map.values.iter().map(|(text, value)| Ok((text.get_ref().clone(), page.literal(text, value)?)));
    Ok(Rules {
        needles: Needles::new(&rules.iter().map(needles_of).collect::<Vec<_>>()),
        values: values.collect::<Result<_, ReadError>>()?,
        skew: skew.transpose()?,
        rules,
    })
}

fn needles_of(rule: &Rule) -> Vec<Needle> {
    let of_conditions = rule.conditions.iter().filter_map(|(_, texts)| Needle::of_texts(texts));
    of_conditions
        .chain(rule.pattern.as_ref().and_then(|pattern| Needle::of_regex(pattern.as_str())))
        .collect()
}

/// A rule on its way from the text.
struct Draft<'a> {
    page: Page<'a>,
    written: &'a WrittenRule,
    map: &'a Written,
    rule: Rule,
    parameters: Vec<Name>,
    /// The groups of `match` that nothing has used yet.
    unused: Vec<Name>,
    /// The first name that was taken for a field, since it is no group.
    first_field: Option<(String, Position)>,
}

impl<'a> Draft<'a> {
    fn new(
        page: Page<'a>,
        spanned: &'a Spanned<WrittenRule>,
        map: &'a Written,
    ) -> Result<Draft<'a>, ReadError> {
        let (written, mut conditions) = (spanned.get_ref(), Vec::new());
        for (key, wanted) in &written.r#where {
            page.add_conditions(key, key.get_ref().clone(), wanted, &mut conditions)?;
        }
        let rule = Rule {
            at: page.position(spanned.span()),
            file: page.regex(written.file.as_ref().or(map.file.as_ref()))?,
            conditions,
            within: written.r#in.clone().map(Spanned::into_inner),
            pattern: page.regex(written.r#match.as_ref())?,
            action: written.action.as_ref().map(|action| Name::new(action.get_ref())),
            arguments: Vec::new(),
            parts: Vec::new(),
            process: None,
            time: None,
        };
        if rule.pattern.is_none() && (rule.conditions.is_empty() || rule.within.is_some()) {
            return Err(page.fault(spanned, "this rule needs a `match`, or a `where` and no `in`"));
        } else if written.skip == rule.action.is_some() {
            return Err(page.fault(spanned, "a rule has either an `action` or `skip = true`"));
        }
        let groups = rule.pattern.iter().flat_map(Regex::capture_names).flatten();
        let unused = groups.filter(|name| !name.starts_with('_')).map(Name::new).collect();
        Ok(Draft { page, written, map, rule, parameters: Vec::new(), unused, first_field: None })
    }

    fn finish(mut self, vocabulary: &Vocabulary<'_>) -> Result<Rule, ReadError> {
        let Draft { page, written, map, .. } = self;
        let Some((word, action)) = written.action.as_ref().zip(self.rule.action) else {
            return Ok(self.rule);
        };
        let of_stuttering = || (action == Action::stuttering().name).then(Vec::new);
        self.parameters = (vocabulary.parameters)(action).or_else(of_stuttering).ok_or_else(|| {
            page.fault(word, no_such(vocabulary.spec, "action", &action, vocabulary.actions))
        })?;
        if let Some(key) =
            written.args.keys().find(|key| !self.parameters.contains(&Name::new(key.get_ref())))
        {
            return Err(page.fault(key, no_such(&action, "parameter", key.get_ref(), &self.parameters)));
        }
        for parameter in self.parameters.clone() {
            let argument = match written.args.iter().find(|(key, _)| **key.get_ref() == *parameter) {
                Some((key, value)) => Some(self.datum(key, value)?),
                None => self.group(&parameter),
            };
            self.rule.arguments.push(argument);
        }
        for (key, value) in &written.state {
            let part = self.part(key, value, vocabulary)?;
            self.rule.parts.push(part);
        }
        let mut setting = |own: &Option<Word>, common: &Option<Word>| {
            own.as_ref().or(common.as_ref()).map(|word| self.named(word.get_ref(), word))
        };
        let (process, time) = (setting(&written.process, &map.process), setting(&written.time, &map.time));
        (self.rule.process, self.rule.time) = (process, time);
        self.require_groups_used(action).map(|()| self.rule)
    }

    /// A group that nothing uses looks checked, and is not.
    fn require_groups_used(&self, action: Name) -> Result<(), ReadError> {
        let Some((group, pattern)) = self.unused.first().zip(self.written.r#match.as_ref()) else {
            return Ok(());
        };
        Err(match &self.first_field {
            Some((name, at)) if self.rule.within.is_none() && self.rule.conditions.is_empty() => {
                ReadError::at(*at, no_such("the rule's `match`", "group", name, &self.unused))
            }
            _ => {
                let advice =
                    format!("nothing else uses the group {group}; to leave it unused, call it _{group}");
                self.page.fault(
                    pattern,
                    format!("{}\n{advice}", no_such(&action, "parameter", group, &self.parameters)),
                )
            }
        })
    }

    /// `"log[n][1].term" = value`.
    fn part(
        &mut self,
        key: &Word,
        value: &toml::Value,
        vocabulary: &Vocabulary<'_>,
    ) -> Result<PartRule, ReadError> {
        let text = key.get_ref().trim();
        let (variable, mut rest) = text.split_at(text.find(['[', '.']).unwrap_or(text.len()));
        let variable = Name::new(variable);
        if !vocabulary.variables.contains(&variable) {
            return Err(self
                .page
                .fault(key, no_such(vocabulary.spec, "variable", &variable, vocabulary.variables)));
        }
        let step = pattern!(r#"^(?:\.(\w+)|\[\s*(?:["']([^"']*)["']|(-?[0-9]{1,18})|([^\]]*[^\]\s]))\s*\])"#);
        let mut path = Vec::new();
        while !rest.is_empty() {
            let fault = || self.page.fault(key, format!("expected `[key]` or `.field` at `{rest}`"));
            let parts = step.captures(rest).ok_or_else(fault)?;
            path.push(
                match (parts.get(1).or(parts.get(2)), parts.get(3).and_then(|it| it.as_str().parse().ok())) {
                    (Some(text), _) => Datum::Literal(Value::string(text.as_str())),
                    (_, Some(number)) => Datum::Literal(Value::Int(number)),
                    _ => self.named(&parts[4], key),
                },
            );
            rest = &rest[parts[0].len()..];
        }
        Ok(PartRule { variable, path, value: self.datum(key, value)? })
    }

    fn datum(&mut self, key: &Word, written: &toml::Value) -> Result<Datum, ReadError> {
        match written {
            toml::Value::String(name) => Ok(self.named(name, key)),
            toml::Value::Table(table) => match table.get("value").filter(|_| table.len() == 1) {
                Some(value) => self.page.literal(key, value).map(Datum::Literal),
                None => Err(self.page.fault(
                    key,
                    "expected a group, a field or { value = ... }; a key with a dot in it needs quotes",
                )),
            },
            literal => self.page.literal(key, literal).map(Datum::Literal),
        }
    }

    /// A group, or else a parameter that has been given its argument, or else a field.
    fn named(&mut self, name: &str, word: &Word) -> Datum {
        if let Some(sum) = pattern!(r"^(.*\S) +([-+]) +([0-9]{1,18})$").captures(name)
            && let Ok(more) = format!("{}{}", &sum[2], &sum[3]).parse()
            && !sum[1].contains(' ')
        {
            return Datum::Plus(Box::new(self.named(&sum[1], word)), more);
        }
        let at = self.page.position(word.span());
        let place = self.parameters.iter().position(|parameter| **parameter == *name);
        let has_all_arguments = self.rule.arguments.len() == self.parameters.len();
        let argument =
            place.filter(|_| has_all_arguments).and_then(|place| self.rule.arguments[place].clone());
        self.group(name).or(argument).unwrap_or_else(|| match name {
            "@origin" => Datum::Origin(at),
            "@time" => Datum::Stamp(at),
            _ => {
                self.first_field.get_or_insert_with(|| (name.to_owned(), at));
                Datum::Field(name.to_owned(), at)
            }
        })
    }

    fn group(&mut self, name: &str) -> Option<Datum> {
        self.unused.retain(|unused| **unused != *name);
        let place =
            |regex: &Option<Regex>| regex.as_ref()?.capture_names().position(|group| group == Some(name));
        place(&self.rule.pattern).map(Datum::Group).or_else(|| place(&self.rule.file).map(Datum::FileGroup))
    }
}
