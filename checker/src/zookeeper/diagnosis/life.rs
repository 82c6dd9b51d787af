//! One server's log, cut into stretches of one state.

mod walk;

use std::fmt;
use std::ops::Range;

use tlatrace_traces::Position;
use tlatrace_traces::zookeeper::{
    Entry, Epoch, Event, Moment, Notification, Release, Server, Sid, Sign, Symptom, Time,
};

/// What a server is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// It leads.
    Leading,
    /// It follows.
    Following,
    /// It observes.
    Observing,
    /// It runs without peers.
    Standalone,
    /// It has no leader, or has not managed to join one.
    Looking,
    /// It logged its own end.
    Down,
    /// Its lines do not say, as while it starts.
    Unknown,
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// A line of a life.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    /// Compares as the lines of one server do: the entries up to it, and its line.
    pub order: (usize, u64),
    pub at: Position,
    /// Milliseconds on the common clock.
    pub when: Option<i64>,
}

/// How far a server has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Unknown,
    Starting,
    Looking,
    /// It has a role, and is not yet in step with a quorum.
    Joining(State),
    Serving(State),
    Down,
}

pub struct Stretch {
    pub phase: Phase,
    pub from: Point,
    /// The places of its entries in the log.
    pub entries: Range<usize>,
    pub epoch: Option<Epoch>,
    pub leader: Option<Sid>,
}

impl Stretch {
    pub fn is_serving(&self) -> bool {
        matches!(self.phase, Phase::Serving(_))
    }

    pub fn is_leading(&self) -> bool {
        self.phase == Phase::Serving(State::Leading)
    }

    pub fn is_learning(&self) -> bool {
        matches!(self.phase, Phase::Serving(State::Following | State::Observing))
    }
}

pub struct Life<'a> {
    pub id: Option<Sid>,
    pub server: &'a Server,
    /// What is added to its times.
    offset: i64,
    /// Never empty.
    pub stretches: Vec<Stretch>,
    /// Its last line.
    pub end: Point,
}

impl<'a> Life<'a> {
    /// The life of a server, if it left a log.
    pub fn new(id: Option<Sid>, server: &'a Server, offset: i64) -> Option<Life<'a>> {
        let at =
            server.log.first().map(|entry| entry.at).or(server.symptoms.first().map(|own| own.first.at))?;
        let end = Point { order: (0, 0), at, when: None };
        let mut life = Life { id, server, offset, stretches: Vec::new(), end };
        let lasts = server.symptoms.iter().map(|symptom| life.last(symptom));
        let last_entry = server.log.len().checked_sub(1).map(|place| life.point(place));
        life.end = lasts.chain(last_entry).max_by_key(|point| (point.when, point.order))?;
        life.stretches = walk::stretches(&life);
        Some(life)
    }

    pub fn when(&self, time: Option<Time>) -> Option<i64> {
        time.map(|time| time.millis() + self.offset)
    }

    /// The entry at a place of the log.
    pub fn point(&self, place: usize) -> Point {
        let entry = &self.server.log[place];
        Point { order: (place + 1, 0), at: entry.at, when: self.when(entry.time) }
    }

    fn moment(&self, moment: Moment) -> Point {
        Point { order: (moment.place, moment.at.line), at: moment.at, when: self.when(moment.time) }
    }

    pub fn first(&self, symptom: &Symptom) -> Point {
        self.moment(symptom.first)
    }

    pub fn last(&self, symptom: &Symptom) -> Point {
        self.moment(symptom.last)
    }

    /// The entries in a range of places.
    pub fn entries(
        &self,
        places: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = (Point, &'a Entry)> + Clone {
        places.map(|place| (self.point(place), &self.server.log[place]))
    }

    pub fn log(&self) -> impl DoubleEndedIterator<Item = (Point, &'a Entry)> + Clone {
        self.entries(0..self.server.log.len())
    }

    pub fn symptoms(&self) -> std::slice::Iter<'a, Symptom> {
        self.server.symptoms.iter()
    }

    /// The symptoms that were first logged in the stretch at `index`, or on the line that ends it.
    pub fn symptoms_in(&self, index: usize) -> &'a [Symptom] {
        let all = &self.server.symptoms;
        let up_to = |index: usize| match self.stretches.get(index) {
            Some(stretch) => all.partition_point(|symptom| self.first(symptom).order <= stretch.from.order),
            None => all.len(),
        };
        let start = if index == 0 { 0 } else { up_to(index) };
        all.get(start..up_to(index + 1)).unwrap_or_default()
    }

    /// The notifications after a point.
    pub fn heard_since(&self, point: Point) -> impl DoubleEndedIterator<Item = (Point, Notification)> {
        self.entries(point.order.0..self.server.log.len()).filter_map(|(point, entry)| match entry.event {
            Event::Notified(heard) => Some((point, heard)),
            _ => None,
        })
    }

    pub fn now(&self) -> &Stretch {
        &self.stretches[self.stretches.len() - 1]
    }

    /// The index of the stretch that a time falls in.
    pub fn index_at(&self, when: Option<i64>) -> Option<usize> {
        when?;
        self.stretches.partition_point(|stretch| stretch.from.when <= when).checked_sub(1)
    }

    /// The index of the stretch that one of its own lines falls in.
    pub fn index_of(&self, point: Point) -> usize {
        self.stretches.partition_point(|stretch| stretch.from.order <= point.order).saturating_sub(1)
    }

    /// Whether it came to serve after a point.
    pub fn serves_after(&self, point: Point) -> bool {
        self.stretches
            .iter()
            .rfind(|stretch| stretch.is_serving())
            .is_some_and(|last| last.from.order > point.order)
    }

    /// From where on it has not served, unless it does.
    pub fn idle_since(&self) -> Option<Point> {
        let next = self.stretches.iter().rposition(Stretch::is_serving).map_or(0, |last| last + 1);
        self.stretches.get(next).map(|stretch| stretch.from)
    }

    /// The start of its last process that got as far as an election, or of its log.
    pub fn launch(&self) -> Point {
        let voted = self.stretches.iter().rposition(|stretch| stretch.phase == Phase::Looking);
        let before = &self.stretches[..voted.unwrap_or(self.stretches.len())];
        let start = before.iter().rfind(|stretch| stretch.phase == Phase::Starting);
        start.map_or(Point { order: (0, 0), ..self.stretches[0].from }, |start| start.from)
    }

    /// The last symptom with a sign that `wanted` takes.
    pub fn latest(&self, wanted: impl Fn(Sign) -> bool) -> Option<&'a Symptom> {
        self.symptoms().filter(|symptom| wanted(symptom.sign)).max_by_key(|symptom| self.last(symptom).order)
    }

    /// The release that it ran at a point, or else the first that it names.
    pub fn release_at(&self, point: Point) -> Option<Release> {
        let mut named = self.symptoms().filter_map(|symptom| match symptom.sign {
            Sign::Runs(release) => Some((self.first(symptom).order, release)),
            _ => None,
        });
        let earlier = named.clone().rfind(|(order, _)| *order <= point.order);
        earlier.or(named.next()).map(|(_, release)| release)
    }
}
