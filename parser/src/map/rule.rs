//! One rule: whether it fits a line, and the event that it makes of it.

use std::borrow::Cow;

use hashbrown::HashMap;
use regex::{Captures, Regex};
use tlatrace_traces::mapped::{Event, Part, other_reading};
use tlatrace_traces::{Action, Name, Position, Value, no_such};

use super::line::{Field, Line, is_in_word};
use super::time;
use crate::ReadError;
use crate::value::{Builder, NOT_UTF8, integer, json, parse_value};

#[derive(Debug)]
pub struct Rule {
    /// Where the map has it.
    pub at: Position,
    /// What the path of the file must match.
    pub file: Option<Regex>,
    /// Fields, each with the texts of which it must be one.
    pub conditions: Vec<(String, Vec<String>)>,
    /// The field that `pattern` is matched against, if not the line.
    pub within: Option<String>,
    pub pattern: Option<Regex>,
    /// None for a rule that skips its lines.
    pub action: Option<Name>,
    /// By parameter.
    pub arguments: Vec<Option<Datum>>,
    pub parts: Vec<PartRule>,
    pub process: Option<Datum>,
    pub time: Option<Datum>,
}

#[derive(Debug)]
pub struct PartRule {
    pub variable: Name,
    pub path: Vec<Datum>,
    pub value: Datum,
}

/// Where a value comes from.
#[derive(Clone, Debug)]
pub enum Datum {
    /// A group of `match`.
    Group(usize),
    /// A group of `file`.
    FileGroup(usize),
    /// A field, and where the map names it.
    Field(String, Position),
    /// The container or host that a collector names.
    Origin(Position),
    /// The first time stamp in the line.
    Stamp(Position),
    Literal(Value),
    /// An integer, for a log that counts from another start than the spec.
    Plus(Box<Datum>, i64),
}

/// A line that a rule fits.
pub struct Fit<'a> {
    rule: &'a Rule,
    line: &'a Line<'a>,
    at: Position,
    groups: Option<Captures<'a>>,
    file_groups: Option<&'a Captures<'a>>,
}

/// Turns texts into values.
pub struct Reader<'a> {
    /// The map's own values for some texts.
    pub values: &'a HashMap<String, Value>,
    pub builder: Builder,
}

impl Rule {
    /// What `work` makes of the line, if the rule fits it.
    pub fn fitting<T>(
        &self,
        line: &Line<'_>,
        at: Position,
        file_groups: Option<&Captures<'_>>,
        work: impl FnOnce(&Fit<'_>) -> T,
    ) -> Option<T> {
        let is_met = |(name, texts): &(String, Vec<String>)| {
            line.field(name).is_some_and(|field| texts.iter().any(|text| text == field.text()))
        };
        self.conditions.iter().all(is_met).then_some(())?;
        let field = match &self.within {
            Some(name) => Some(line.field(name)?),
            None => None,
        };
        let groups = match (&self.pattern, &field) {
            (None, _) => None,
            (Some(pattern), Some(field)) => Some(pattern.captures(field.text())?),
            (Some(pattern), None) => Some(line.texts().find_map(|text| pattern.captures(text))?),
        };
        Some(work(&Fit { rule: self, line, at, groups, file_groups }))
    }

    /// Whether the line seems to have the fields that the rule wants, though some cannot be read as such:
    /// after a stray quote, in a JSON array, in one line of an object that has several.
    pub fn nearly_fits<'a>(&'a self, line: &Line<'a>) -> bool {
        let mut is_unread = false;
        let mut seems = |name: &'a str, is_wanted: &dyn Fn(&str, bool) -> bool| match line.field(name) {
            Some(field) => is_wanted(field.text(), false),
            None => {
                is_unread = true;
                line.rough_values(name).any(|rest| is_wanted(rest, true))
            }
        };
        let has_conditions = self.conditions.iter().all(|(name, texts)| {
            seems(name, &|value, goes_on| {
                let mut rests = texts.iter().filter_map(|text| value.strip_prefix(text.as_str()));
                rests.any(|rest| rest.is_empty() || (goes_on && !rest.starts_with(is_in_word)))
            })
        });
        let matches = |text: &str| self.pattern.as_ref().is_none_or(|pattern| pattern.is_match(text));
        has_conditions
            && match &self.within {
                Some(name) => seems(name, &|value, _| matches(value)),
                None => line.texts().any(matches),
            }
            && is_unread
    }
}

impl Fit<'_> {
    pub fn event(&self, action: Name, reader: &mut Reader<'_>) -> Result<Event, ReadError> {
        let mut value = |datum: &Datum| self.value(datum, reader);
        let arguments = self.rule.arguments.iter().map(|datum| datum.as_ref().map_or(Ok(None), &mut value));
        let arguments = arguments.collect::<Result<smallvec::SmallVec<[_; 4]>, _>>()?;
        let mut event = Event::new(self.at, Action::with_gaps(action, arguments));
        event.parts.reserve_exact(self.rule.parts.len());
        for part in &self.rule.parts {
            let path = part.path.iter().map(&mut value).collect::<Result<Option<Vec<_>>, _>>()?;
            let known = path.zip(value(&part.value)?);
            event.parts.extend(known.map(|(path, value)| Part { variable: part.variable, path, value }));
        }
        event.time = self.time()?;
        Ok(event)
    }

    /// Who wrote the line, among those that share its file.
    pub fn process(&self) -> Result<Cow<'_, str>, ReadError> {
        let Some(datum) = &self.rule.process else { return Ok(self.line.origin().into()) };
        Ok(match self.text(datum)? {
            Some(Field::Text(text)) => text,
            Some(Field::Json(text)) => text.into(),
            None => "".into(),
        })
    }

    /// The time that the map asks for. If it asks for none, any stamp will do to guide the search.
    fn time(&self) -> Result<Option<i64>, ReadError> {
        let Some(datum) = &self.rule.time else { return Ok(self.stamp().and_then(time::moment)) };
        let text = self.text(datum)?;
        let text = text.as_ref().map_or("", Field::text);
        let fault =
            || ReadError::at(self.at, format!("{text:?} is no time, as the rule at {} has it", self.rule.at));
        time::moment(text).ok_or_else(fault).map(Some)
    }

    fn stamp(&self) -> Option<&str> {
        self.line.texts().find_map(time::first_stamp)
    }

    /// None for a group that took no part in the match.
    fn text(&self, datum: &Datum) -> Result<Option<Field<'_>>, ReadError> {
        let lacks = |named: &Position, what| ReadError::at(*named, format!("{} has no {what}", self.at));
        let text = match datum {
            Datum::Group(place) => {
                self.groups.as_ref().and_then(|it| it.get(*place)).map(|it| it.as_str().into())
            }
            Datum::FileGroup(place) => {
                self.file_groups.and_then(|it| it.get(*place)).map(|it| it.as_str().into())
            }
            Datum::Field(name, named) => {
                return self
                    .line
                    .field(name)
                    .map(Some)
                    .ok_or_else(|| ReadError::at(*named, self.no_field(name)));
            }
            Datum::Origin(named) => match self.line.origin() {
                origin if origin.is_empty() => return Err(lacks(named, "container or host in front of it")),
                origin => Some(origin.into()),
            },
            Datum::Stamp(named) => Some(self.stamp().ok_or_else(|| lacks(named, "ISO 8601 time"))?.into()),
            Datum::Plus(datum, _) => return self.text(datum),
            Datum::Literal(value) => {
                Some(value.as_name().map_or(value.to_string(), |it| it.to_string()).into())
            }
        };
        Ok(text.map(Field::Text))
    }

    fn no_field(&self, name: &str) -> String {
        let groups = self.rule.pattern.iter().chain(&self.rule.file).flat_map(Regex::capture_names).flatten();
        let fields = self.line.field_names();
        let known: Vec<Name> =
            groups.chain(fields.iter().map(String::as_str)).take(40).map(Name::new).collect();
        let message = no_such(&self.at.to_string(), "group or field", name, &known);
        format!("{message}\nfor the text itself, write {{ value = {name:?} }}")
    }

    fn value(&self, datum: &Datum, reader: &mut Reader<'_>) -> Result<Option<Value>, ReadError> {
        if let Datum::Literal(value) = datum {
            return Ok(Some(value.clone()));
        } else if let Datum::Plus(datum, more) = datum {
            let Some(value) = self.value(datum, reader)? else { return Ok(None) };
            let number = [Some(value.clone()), value.as_name().and_then(|_| other_reading(&value))];
            let sum = number
                .into_iter()
                .find_map(|it| if let Some(Value::Int(it)) = it { it.checked_add(*more) } else { None });
            let fault = || {
                ReadError::at(
                    self.at,
                    format!("the rule at {} adds to {value}, which is no integer", self.rule.at),
                )
            };
            return sum.map(|sum| Some(Value::Int(sum))).ok_or_else(fault);
        }
        self.text(datum)?
            .map(|field| reader.value(&field).map_err(|error| ReadError::at(self.at, error)))
            .transpose()
    }
}

impl Reader<'_> {
    fn value(&mut self, field: &Field<'_>) -> Result<Value, String> {
        let text = field.text();
        if let Some(value) = self.values.get(text) {
            return Ok(value.clone());
        } else if text.contains('\u{fffd}') {
            return Err(NOT_UTF8.to_owned());
        }
        let mut of_json = || {
            self.builder.begin_state();
            json::parse(text, &mut self.builder).map_err(|error| error.message)
        };
        let plain = match (field, text.as_bytes()) {
            (Field::Json(_), _) => return of_json(),
            (_, [b'[' | b'{' | b'<', ..]) => of_json().ok().or_else(|| parse_value(text).ok()),
            // `007` stays a string, since a number would lose how it was written.
            (_, [b'0'] | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..]) => integer(text),
            _ => None,
        };
        Ok(plain.unwrap_or_else(|| Value::string(text)))
    }
}
