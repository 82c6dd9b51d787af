//! Going through the files of a run, and sorting their events into processes.

use hashbrown::HashMap;
use memchr::{memchr, memchr_iter, memmem, memrchr};
use regex::Captures;
use tlatrace_traces::mapped::{Process, Run};
use tlatrace_traces::{Name, Position};

use super::line::{self, Line};
use super::rotation::Series;
use super::rule::{Fit, Reader};
use super::shapes::Shapes;
use super::written::Rules;
use crate::input::Block;
use crate::value::Builder;
use crate::{ReadError, framing, limits};

/// What became of the lines.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// By rule.
    pub rules: Vec<Taken>,
    /// How many lines no rule took.
    pub skipped: u64,
    /// The commonest shapes of those with their counts, if they were asked for.
    pub shapes: Vec<(String, u64)>,
    /// The first of those that has a rule's words and is broken JSON or logfmt, and how many such there are.
    /// A file's last line does not count if it has no end, as after a crash.
    pub damaged: Option<(Position, u64)>,
    /// The logs that gave no event.
    pub silent: Vec<Name>,
    /// Each series of files that was read as one rotated log, oldest first.
    pub rotated: Vec<Vec<Name>>,
}

/// How many lines a rule took.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Taken {
    /// Where the map has the rule.
    pub at: Position,
    /// Its action, unless it skips its lines.
    pub action: Option<Name>,
    /// How many.
    pub lines: u64,
}

pub struct Scan<'a> {
    map: &'a Rules,
    reader: Reader<'a>,
    run: Run,
    tally: Tally,
    shapes: Option<Shapes>,
    /// The name of the log that is being read, and the places of its processes by their own names.
    log: String,
    processes: HashMap<String, usize>,
}

/// The rules for one file, by their place, each with the groups of its `file`.
type Applicable<'a> = [(usize, Option<Captures<'a>>)];

impl<'a> Scan<'a> {
    pub fn new(map: &'a Rules, wants_shapes: bool) -> Scan<'a> {
        let rules = map.rules.iter().map(|rule| Taken { at: rule.at, action: rule.action, lines: 0 });
        Scan {
            map,
            reader: Reader { values: &map.values, builder: Builder::default() },
            run: Run::default(),
            tally: Tally { rules: rules.collect(), ..Tally::default() },
            shapes: wants_shapes.then(Shapes::default),
            log: String::new(),
            processes: HashMap::new(),
        }
    }

    pub fn read(&mut self, Series { name, files }: &Series<'_>) -> Result<(), ReadError> {
        self.processes.clear();
        self.log = if let [only] = files[..] { only.name().to_string() } else { name.clone() };
        for file in files {
            let rules = self.map.rules.iter().enumerate().filter_map(|(place, rule)| match &rule.file {
                Some(pattern) => Some((place, Some(pattern.captures(file.name().as_str())?))),
                None => Some((place, None)),
            });
            let (rules, mut lines) = (rules.collect::<Vec<_>>(), file.lines()?);
            while let Some(block) = lines.next_block()? {
                self.read_block(block, &rules)?;
            }
            self.tally.skipped += lines.position().line;
        }
        self.tally.silent.extend(self.processes.is_empty().then(|| Name::new(&self.log)));
        self.tally.rotated.extend((files.len() > 1).then(|| files.iter().map(|file| file.name()).collect()));
        Ok(())
    }

    pub fn finish(mut self) -> (Run, Tally) {
        self.run.skew = self.map.skew;
        self.tally.skipped -= self.tally.rules.iter().map(|rule| rule.lines).sum::<u64>();
        self.tally.shapes = self.shapes.map(Shapes::finish).unwrap_or_default();
        (self.run, self.tally)
    }

    fn read_block(&mut self, block: Block<'_>, rules: &Applicable<'_>) -> Result<(), ReadError> {
        let (text, mut at) = (&*framing::without_colours(block.text), block.start);
        let bytes = text.as_bytes();
        // Colours inside an envelope may stand in the middle of a needle.
        let has_needles = memmem::find(bytes, b"\\u001").is_none();
        let (mut counted, mut next) = (0, 0);
        while next < text.len() {
            let found = if has_needles && self.shapes.is_none() {
                self.map.needles.find(text, next)
            } else {
                Some(next)
            };
            let Some(found) = found else { break };
            let start = memrchr(b'\n', &bytes[..found]).map_or(0, |end| end + 1);
            let end = memchr(b'\n', &bytes[found..]).map_or(text.len(), |length| found + length);
            at.line += memchr_iter(b'\n', &bytes[counted..start]).count() as u64;
            (counted, next) = (start, end + 1);
            let raw = text[start..end].trim_ascii_end().trim_start_matches(['\0', '\u{feff}']);
            let needles = &self.map.needles;
            let mut rules =
                rules.iter().filter(|(rule, _)| !has_needles || needles.allow(*rule, raw)).peekable();
            if rules.peek().is_some() {
                line::peeled(raw, |line| self.read_line(line, at, end < text.len(), rules))?;
            } else if let Some(shapes) = &mut self.shapes {
                line::peeled(raw, |line| shapes.add(line.message().text()));
            }
        }
        Ok(())
    }

    fn read_line<'r>(
        &mut self,
        line: &Line<'_>,
        at: Position,
        is_whole: bool,
        rules: impl Iterator<Item = &'r (usize, Option<Captures<'r>>)> + Clone,
    ) -> Result<(), ReadError> {
        for (place, groups) in rules.clone() {
            let rule = &self.map.rules[*place];
            let take = |fit: &Fit<'_>| rule.action.map_or(Ok(()), |action| self.add_event(fit, action));
            if let Some(taken) = rule.fitting(line, at, groups.as_ref(), take) {
                self.tally.rules[*place].lines += 1;
                return taken;
            }
        }
        let mut rules = rules.map(|(place, _)| &self.map.rules[*place]);
        if is_whole
            && (line.is_damaged() || rules.any(|rule| rule.action.is_some() && rule.nearly_fits(line)))
        {
            self.tally.damaged.get_or_insert((at, 0)).1 += 1;
        }
        self.shapes.iter_mut().for_each(|shapes| shapes.add(line.message().text()));
        Ok(())
    }

    fn add_event(&mut self, fit: &Fit<'_>, action: Name) -> Result<(), ReadError> {
        let (event, own_name) = (fit.event(action, &mut self.reader)?, fit.process()?);
        let all = &mut self.run.processes;
        let place = *self.processes.entry_ref(&*own_name).or_insert(all.len());
        if place == limits::PROCESSES {
            return Err(ReadError::at(event.at, format!("the run has more than {place} processes")));
        } else if place == all.len() {
            let name =
                if own_name.is_empty() { self.log.clone() } else { format!("{own_name} in {}", self.log) };
            all.push(Process::new(name, Vec::new()));
        }
        all[place].events.push(event);
        Ok(())
    }
}
