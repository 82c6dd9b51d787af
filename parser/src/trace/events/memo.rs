//! Remembers what lines meant. Apart from their clocks, a log's lines repeat a great deal, and
//! looking one up is several times faster than parsing it.

use hashbrown::HashMap;
use memchr::memmem::Finder;
use tlatrace_traces::Name;

use super::line::{self, Clock, Event};
use crate::value::Builder;

/// How many lines are remembered, and how long they may be.
const LINES: usize = 4096;
const LINE_BYTES: usize = 512;

const CLOCK: &str = "\"clock\":";

pub(super) struct Memo {
    pub(super) variables: Vec<Name>,
    builder: Builder,
    clock: Finder<'static>,
    /// By the line without the digits of its clock.
    known: HashMap<Box<str>, Event>,
    key: String,
}

impl Memo {
    pub(super) fn new(variables: &[Name]) -> Memo {
        Memo {
            variables: variables.to_vec(),
            builder: Builder::default(),
            clock: Finder::new(CLOCK),
            known: HashMap::new(),
            key: String::new(),
        }
    }

    /// What [`line::parse`] would say.
    #[inline]
    pub(super) fn parse(&mut self, text: &str) -> Result<Event, String> {
        if text.len() > LINE_BYTES {
            return line::parse(text, &self.variables, &mut self.builder);
        }
        let (key, clock) = match self.split(text) {
            Some((before, clock, after)) => {
                // No line has a line end inside it.
                self.key.clear();
                self.key.extend([before, "\n", after]);
                (&*self.key, Some(clock))
            }
            None => (text, None),
        };
        if let Some(event) = self.known.get(key) {
            return Ok(Event { clock, ..event.clone() });
        }
        let event = line::parse(text, &self.variables, &mut self.builder)?;
        // The digits must be the event's own clock, not some inner value of that name.
        let is_sure = event.clock == clock && text.matches("clock").count() <= 1 && !text.contains('\\');
        if self.known.len() < LINES && is_sure {
            self.known.insert(key.into(), event.clone());
        }
        Ok(event)
    }

    /// The text around the first whole number that follows `"clock":`, and that number.
    #[inline]
    fn split<'a>(&self, text: &'a str) -> Option<(&'a str, Clock, &'a str)> {
        let number = text[self.clock.find(text.as_bytes())? + CLOCK.len()..].trim_ascii_start();
        let (digits, after) = number.split_at(number.bytes().take_while(u8::is_ascii_digit).count());
        let is_plain = after.starts_with([',', '}']) && (digits == "0" || !digits.starts_with('0'));
        let clock = Clock::whole(digits.parse::<u64>().ok().filter(|_| is_plain)?.into());
        Some((&text[..text.len() - number.len()], clock, after))
    }
}
