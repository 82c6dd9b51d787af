//! A line as layers: the program's own text, inside each prefix or JSON envelope that a collector added.

use std::borrow::Cow;
use std::fmt;

use serde::de::{DeserializeSeed, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::framing::{self, MESSAGE_KEYS, ORIGIN_KEYS};
use crate::pattern::pattern;
use crate::value::json::{Any, Text};

const MOST_LAYERS: usize = 8;
const QUOTES: [char; 2] = ['"', '\''];
/// The keys under which only collectors put a whole line, and keys that only their records have.
const ENVELOPE_KEYS: [&str; 4] = ["log", "MESSAGE", "short_message", "textPayload"];
const COLLECTOR_KEYS: [&str; 3] = ["kubernetes", "agent", "container_name"];

/// A line from one layer outwards.
pub struct Line<'a> {
    text: &'a str,
    /// Its fields, if the text is a JSON object.
    object: Option<Object<'a>>,
    /// What the next layer has in front of this one, if that names a container or a host.
    prefix: Option<&'a str>,
    outer: Option<&'a Line<'a>>,
}

/// The value of a field.
pub enum Field<'a> {
    /// A string, a number or a Boolean.
    Text(Cow<'a, str>),
    /// An object, an array or `null`.
    Json(&'a str),
}

impl Field<'_> {
    pub fn text(&self) -> &str {
        match self {
            Field::Text(text) => text,
            Field::Json(text) => text,
        }
    }
}

/// Lends `work` the innermost layer of a line.
pub fn peeled<T>(text: &str, work: impl FnOnce(&Line<'_>) -> T) -> T {
    peel(Line::new(text, None, None), work)
}

fn peel<T>(line: Line<'_>, work: impl FnOnce(&Line<'_>) -> T) -> T {
    if line.layers().count() == MOST_LAYERS {
        return work(&line);
    }
    if let Some(object) = &line.object {
        let Some(inner) = object.enclosed() else { return work(&line) };
        let inner = framing::without_colours(inner.text().trim_ascii_end());
        return peel(Line::new(&inner, None, Some(&line)), work);
    }
    // Python writes these for floats, though JSON has no such words.
    let not_numbers = pattern!(r#"([:,\[]\s*)(NaN|-?Infinity)(\s*[,}\]])"#);
    if line.is_damaged()
        && let Cow::Owned(quoted) = not_numbers.replace_all(line.text, "$1\"$2\"$3")
    {
        return peel(Line::new(&quoted, None, Some(&line)), work);
    }
    let before_object = || {
        let (prefix, object) = framing::split_at_object(line.text)?;
        (!prefix.is_empty() && object[1..].trim_start().starts_with('"')).then_some((None, object))
    };
    match past_prefix(line.text).or_else(before_object) {
        Some((prefix, inner)) => peel(Line::new(inner, prefix, Some(&line)), work),
        None => work(&line),
    }
}

/// The text after a collector's prefix, and that prefix if it surely names who wrote the line.
fn past_prefix(text: &str) -> Option<(Option<&str>, &str)> {
    let naming = pattern!(
        r"(?x-u) ^(?:
            [A-Za-z][\w.-]* (?: [-_]\d+\ + | \ \ + ) \|\ ?                                   # Compose
          | \[pod/[\w./-]+\]\                                                                 # kubectl
          | (?: [A-Z][a-z]{2}\ [\ \d]\d\ [\d:.]{8,} | \d{4}-[\d-]{5}T[\d:.+Z-]+ )
            \ [\w.-]+\ [\w./@-]+\[\d+\]:\                                                     # syslog
          | [A-Z][a-z]{2}\ \d+,\ \d{4}\ @\ [\d:.]+\t[\w.-]+\t                                  # Kibana
        )"
    );
    let other = pattern!(
        r"(?x-u) ^(?:
            [A-Za-z][\w.-]*\ \|\ ?
          | [A-Z][a-z]{2}\ [\ \d]\d\ [\d:.]{8,}\ [\w.-]+\ [\w./@-]+:\ 
          | \d{4}-[\d-]{5}T[\d:.+Z-]+\ (?:std(?:out|err)\ [FP]\ )?
          | \d+\.\d+\.\d+\.\d+\ 
        )"
    );
    let (prefix, is_naming) =
        naming.find(text).map(|it| (it, true)).or_else(|| Some((other.find(text)?, false)))?;
    Some((is_naming.then_some(prefix.as_str()), &text[prefix.end()..]))
}

impl<'a> Line<'a> {
    fn new(text: &'a str, prefix: Option<&'a str>, outer: Option<&'a Line<'a>>) -> Line<'a> {
        let object = text.starts_with('{').then(|| Object::of(text.trim_end_matches(','))).flatten();
        Line { text, object, prefix, outer }
    }

    fn layers(&self) -> impl Iterator<Item = &Line<'a>> {
        std::iter::successors(Some(self), |line| line.outer)
    }

    /// The text of each layer, the program's own first.
    pub fn texts(&self) -> impl Iterator<Item = &'a str> {
        self.layers().map(|line| line.text)
    }

    /// The field of the innermost layer that has one of this name.
    pub fn field(&self, name: &str) -> Option<Field<'a>> {
        self.layers().find_map(|line| match &line.object {
            Some(object) => object.field(name),
            None => pairs(line.text).find(|(key, _)| *key == name).and_then(|(_, value)| unquoted(value)),
        })
    }

    /// The names of its fields, for a message.
    pub fn field_names(&self) -> Vec<String> {
        let of_layer = |line: &Line<'_>| match &line.object {
            Some(object) => object.names(2),
            None => pairs(line.text).map(|(key, _)| key.to_owned()).collect(),
        };
        self.layers().flat_map(of_layer).collect()
    }

    /// The container or host that collectors name; empty if they name none.
    pub fn origin(&self) -> String {
        let mut names = Vec::new();
        for line in self.layers() {
            names.extend(line.prefix.map(framing::origin));
            if let Some(envelope) = line.outer.and_then(|outer| outer.object.as_ref()) {
                let find = |key| envelope.field(key).or_else(|| envelope.field(&format!("kubernetes.{key}")));
                names.extend(ORIGIN_KEYS.into_iter().filter_map(find).filter_map(|field| match field {
                    Field::Text(name) => Some(name.into_owned()),
                    Field::Json(object) => Some(Object::of(object)?.field("name")?.text().to_owned()),
                }));
            }
        }
        names.retain(|name| !name.is_empty());
        names.join(" ")
    }

    /// The program's message: that field if it has one, and else its whole text.
    pub fn message(&self) -> Field<'a> {
        let keys = MESSAGE_KEYS.into_iter().chain(["fields.message"]);
        let own = Line::new(self.text, None, None);
        keys.into_iter().find_map(|key| own.field(key)).unwrap_or(Field::Text(self.text.into()))
    }

    /// What stands after each `name=` or `"name":` in a text that is no JSON object, without its quote.
    /// Of a name with dots, the last part counts.
    pub fn rough_values(&self, name: &'a str) -> impl Iterator<Item = &'a str> {
        let (text, key) =
            (if self.object.is_none() { self.text } else { "" }, name.rsplit('.').next().unwrap_or(name));
        text.match_indices(key).filter(move |(at, _)| !text[..*at].ends_with(is_in_word)).filter_map(
            move |(at, _)| {
                let rest = &text[at + key.len()..];
                let value = match rest.strip_prefix(QUOTES) {
                    Some(rest) => rest.trim_start().strip_prefix(':')?.trim_start(),
                    None => rest.strip_prefix('=')?,
                };
                Some(value.strip_prefix(QUOTES).unwrap_or(value))
            },
        )
    }

    /// Whether it starts as a JSON object and is none.
    pub fn is_damaged(&self) -> bool {
        self.object.is_none() && self.text.starts_with("{\"")
    }
}

pub fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || "_.-".contains(character)
}

/// The fields of a JSON object, whose values are not read until they are asked for.
struct Object<'a>(Vec<(Cow<'a, str>, &'a RawValue)>);

impl<'a> Object<'a> {
    fn of(text: &'a str) -> Option<Object<'a>> {
        let mut json = serde_json::Deserializer::from_str(text);
        Any(Object(Vec::new())).deserialize(&mut json).ok().filter(|_| json.end().is_ok())
    }

    /// A dot goes into an object or an array, unless it is part of a key.
    fn field(&self, name: &str) -> Option<Field<'a>> {
        self.0.iter().find_map(|(key, value)| part(value.get(), name.strip_prefix(&**key)?))
    }

    fn names(&self, depth: usize) -> Vec<String> {
        let of_field = |(key, value): &(Cow<'_, str>, &RawValue)| match Object::of(value.get()) {
            Some(inner) if depth > 0 => {
                inner.names(depth - 1).iter().map(|name| format!("{key}.{name}")).collect()
            }
            _ => vec![key.to_string()],
        };
        self.0.iter().flat_map(of_field).collect()
    }

    /// The line that it holds, if it is a collector's envelope.
    fn enclosed(&self) -> Option<Field<'a>> {
        let is_collectors = || self.0.iter().any(|(key, _)| COLLECTOR_KEYS.contains(&&**key));
        let (_, line) = self.0.iter().find(|(key, value)| {
            let Some(text) = value.get().strip_prefix('"') else { return false };
            let is_line =
                || text.starts_with("{\\\"") || framing::stamps(text).next().is_some_and(|(at, _)| at < 2);
            ENVELOPE_KEYS.contains(&&**key)
                || MESSAGE_KEYS.contains(&&**key) && (is_line() || is_collectors())
        })?;
        part(line.get(), "")
    }
}

/// What `path`, which is empty or starts with a dot, leads to in a JSON value.
fn part<'a>(json: &'a str, path: &str) -> Option<Field<'a>> {
    if path.is_empty() {
        return if json.starts_with(['{', '[', 'n']) { Some(Field::Json(json)) } else { unquoted(json) };
    }
    let path = path.strip_prefix('.')?;
    if !json.starts_with('[') {
        return Object::of(json)?.field(path);
    }
    let (place, rest) = path.split_at(path.find('.').unwrap_or(path.len()));
    part(serde_json::from_str::<Vec<&RawValue>>(json).ok()?.get(place.parse::<usize>().ok()?)?.get(), rest)
}

fn unquoted(value: &str) -> Option<Field<'_>> {
    let Some(quoted) = value.strip_prefix('"') else { return Some(Field::Text(value.into())) };
    let inside = quoted.strip_suffix('"')?;
    // Go's logfmt has escapes that JSON lacks.
    let unescaped = inside.contains('\\').then(|| serde_json::from_str::<String>(value).ok()).flatten();
    Some(Field::Text(unescaped.map_or(inside.into(), Cow::Owned)))
}

/// The `key=value` pairs among a text's words. A value keeps its quotes.
fn pairs(mut text: &str) -> impl Iterator<Item = (&str, &str)> {
    let words = std::iter::from_fn(move || {
        text = text.trim_ascii_start();
        let (mut is_quoted, mut is_escaped) = (false, false);
        let length = text.bytes().position(|byte| {
            is_quoted ^= byte == b'"' && !is_escaped;
            is_escaped = byte == b'\\' && !is_escaped;
            byte.is_ascii_whitespace() && !is_quoted
        });
        let word;
        (word, text) = text.split_at(length.unwrap_or(text.len()));
        (!word.is_empty()).then_some(word)
    });
    words.filter_map(|word| word.split_once('=')).filter(|(key, _)| !key.contains('"'))
}

impl<'de> Visitor<'de> for Object<'de> {
    type Value = Object<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut object: A) -> Result<Object<'de>, A::Error> {
        self.0.reserve(8);
        while let Some(key) = object.next_key_seed(Any(Text))? {
            self.0.push((key, object.next_value()?));
        }
        Ok(self)
    }
}
