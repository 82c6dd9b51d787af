//! The state, cut into cells, as each process must reckon with it.
//!
//! A variable is cut along the keys that its initial value has, so that `term[n1]` and `term[n2]`
//! have writers of their own. A function that turns out not to keep those keys is one cell.

use std::ops::Range;

use hashbrown::HashMap;
use tlatrace_traces::{Items, Value};

use super::cell::{Entry, Own, Who, Writes};
use super::known::{Edit, Edits, Known, Member};

const MOST_KEYS: usize = 1024;
const MOST_CELLS: usize = 100_000;
/// How often hidden steps may add to a cell before nothing is known of it.
const MOST_UNSEEN_NEWS: usize = 8;

/// Whose step it is.
#[derive(Clone, Copy, PartialEq)]
pub enum Viewer {
    Process(usize),
    /// That of a hidden action, which anybody may take at any time.
    Unseen,
}

impl Viewer {
    fn who(self) -> Who {
        if let Viewer::Process(process) = self { Who::Only(process) } else { Who::Anybody }
    }
}

pub struct Store {
    /// The variables come first.
    cells: Vec<Cell>,
    variables: usize,
    /// By process, the cells that it has written in this pass.
    own: Vec<HashMap<usize, Own>>,
    widens: bool,
    /// Goes up whenever there is more to reckon with.
    pub version: u64,
    /// Whether cells were joined, so that all must be done again.
    pub is_recut: bool,
}

struct Cell {
    /// As it is at first.
    initial: Own,
    /// The keys and the cells of its parts, if it is cut further.
    parts: Option<(Items, Range<usize>)>,
    writes: Writes,
    unseen_news: usize,
    /// Who may read it, or all of its parts.
    readers: std::cell::Cell<Who>,
    whole: Option<usize>,
}

/// What one way to take a step does to a cell.
#[derive(Clone, PartialEq)]
pub enum Change {
    Overwrite(Known),
    Edit(Edits),
}

impl Change {
    /// Whether it is the same in all orders.
    pub fn is_exact(&self) -> bool {
        let is_exact = |edit: &Edit| match edit {
            Edit::Put(_, value, _) | Edit::Append(value) => value.exact().is_some(),
            _ => true,
        };
        match self {
            Change::Overwrite(value) => value.exact().is_some(),
            Change::Edit(edits) => !edits.is_doubtful && edits.list.iter().all(is_exact),
        }
    }
}

/// The changes of one way to take a step.
pub type Outcome = Vec<(usize, Change)>;

/// What a process knows of a cell.
pub enum View<'s> {
    Plain(Known),
    /// Its own value, in which others may have changed some entries.
    Entries(&'s Own, &'s Writes),
    /// A stretch of `items`, with the bounds on where it starts and ends.
    Window {
        items: &'s [Known],
        start: (usize, usize),
        end: (usize, usize),
    },
}

impl Store {
    pub fn new(initial: &[Value], processes: usize) -> Store {
        let cell = |it: &Value, whole| Cell {
            readers: Default::default(),
            whole,
            initial: Own::new(it),
            parts: None,
            writes: Writes::default(),
            unseen_news: 0,
        };
        let (mut cells, mut next): (Vec<Cell>, _) = (initial.iter().map(|it| cell(it, None)).collect(), 0);
        while next < cells.len() && cells.len() < MOST_CELLS {
            let value = cells[next].initial.value.exact().cloned();
            if let Some(pairs) =
                value.as_ref().and_then(Value::pairs).filter(|it| (1..=MOST_KEYS).contains(&it.len()))
            {
                let (keys, parts): (Vec<_>, Vec<_>) =
                    pairs.map(|(key, part)| (key, cell(part, Some(next)))).unzip();
                cells[next].parts = Some((Items::new(keys), cells.len()..cells.len() + parts.len()));
                cells.extend(parts);
            }
            next += 1;
        }
        let (variables, own) = (initial.len(), vec![HashMap::new(); processes]);
        let mut store = Store { cells, variables, own, widens: false, version: 0, is_recut: false };
        store.forget();
        store
    }

    pub fn variables(&self) -> usize {
        self.variables
    }

    /// Forgets all writes.
    pub fn forget(&mut self) {
        for cell in self.cells.iter_mut().filter(|cell| cell.parts.is_none()) {
            (cell.writes, cell.unseen_news) =
                (cell.initial.value.exact().map(Writes::new).unwrap_or_default(), 0);
        }
        self.is_recut = false;
    }

    /// Puts every process back at its start.
    pub fn begin_pass(&mut self, widens: bool) {
        self.own.iter_mut().for_each(HashMap::clear);
        self.cells.iter_mut().for_each(|cell| cell.writes.begin_pass());
        self.widens = widens;
    }

    pub fn parts(&self, cell: usize) -> Option<&(Items, Range<usize>)> {
        self.cells[cell].parts.as_ref()
    }

    /// Makes one cell of a function.
    pub fn join_parts(&mut self, cell: usize) {
        (self.cells[cell].parts, self.is_recut) = (None, true);
    }

    fn own(&self, viewer: Viewer, cell: usize) -> &Own {
        let written = if let Viewer::Process(process) = viewer { self.own[process].get(&cell) } else { None };
        written.unwrap_or(&self.cells[cell].initial)
    }

    pub fn view(&self, viewer: Viewer, cell: usize) -> View<'_> {
        let Cell { initial, parts, writes, .. } = &self.cells[cell];
        if let Some((keys, parts)) = parts {
            return View::Plain(Known::Parts(keys.clone(), parts.clone().map(Known::cell).collect()));
        }
        self.note_reader(viewer, cell);
        let (own, is_foreign) = (self.own(viewer, cell), |who: Who| who.is_foreign_to(viewer.who()));
        let Writes { overwriters, editors, appenders, droppers, .. } = *writes;
        let is_alone = ![overwriters, editors, appenders, droppers].into_iter().any(is_foreign);
        match (overwriters != Who::Nobody, editors != Who::Nobody, writes.is_stream(), own.value.exact()) {
            (.., Some(_)) if is_alone => View::Plain(own.value.clone()),
            (false, true, false, Some(_)) => View::Entries(own, writes),
            (false, false, true, _) if appenders != Who::Anybody && droppers != Who::Anybody => {
                View::Window {
                    items: &writes.stream,
                    start: if is_foreign(droppers) { (0, writes.dropped) } else { (own.start, own.start) },
                    end: if is_foreign(appenders) {
                        (initial.end, writes.stream.len())
                    } else {
                        (own.end, own.end)
                    },
                }
            }
            _ if is_alone => View::Plain(own.value.clone()),
            (true, false, false, _) => {
                View::Plain(Known::any_of(writes.overwritten.iter().chain([&own.value]).cloned()))
            }
            _ => View::Plain(Known::Any),
        }
    }

    /// Whether `key` is an element or a key of `own`, given what others may have done to it.
    pub fn has(viewer: Viewer, own: &Own, writes: &Writes, key: &Value) -> Option<bool> {
        let value = own.value.exact()?;
        let is_own =
            if let Value::Set(set) = value { set.search(key).is_ok() } else { value.get(key).is_some() };
        let Some(entry) = writes.entry(key) else { return Some(is_own) };
        let is_used_up = !is_own && own.takings.get(key).is_some_and(|&takings| takings >= entry.comings);
        let contrary = if is_own { entry.removers } else { entry.adders };
        (is_used_up || !contrary.is_foreign_to(viewer.who())).then_some(is_own)
    }

    pub fn note_reader(&self, viewer: Viewer, cell: usize) {
        let mut readers = self.cells[cell].readers.get();
        readers.add(viewer.who());
        self.cells[cell].readers.set(readers);
    }

    /// Whether nobody but `process` reads or writes a cell.
    pub fn is_private(&self, cell: usize, process: usize) -> bool {
        let Writes { overwriters, editors, appenders, droppers, .. } = self.cells[cell].writes;
        let wholes = std::iter::successors(Some(cell), |&part| self.cells[part].whole);
        let mut users =
            wholes.map(|it| self.cells[it].readers.get()).chain([overwriters, editors, appenders, droppers]);
        !users.any(|who| who.is_foreign_to(Who::Only(process)))
    }

    /// The value at `key` of the function `own`, likewise.
    pub fn at(viewer: Viewer, own: &Own, writes: &Writes, key: &Value) -> Known {
        let foreign = writes.entry(key).filter(|entry| entry.adders.is_foreign_to(viewer.who()));
        let own = own.value.exact().and_then(|function| function.get(key));
        Known::any_of(own.cloned().map(Known::Is).into_iter().chain(foreign.and_then(|it| it.value.clone())))
    }

    /// The elements of the set in a cell, or its keys, as far as they may have these `fields`.
    /// `None` if the cell's entries do not tell, or there are more than `most`.
    pub fn members(
        &self,
        viewer: Viewer,
        cell: usize,
        fields: &[(Value, Value)],
        most: usize,
    ) -> Option<Vec<Member>> {
        let Cell { parts, writes, .. } = &self.cells[cell];
        let is_listed = parts.is_none() && writes.overwriters == Who::Nobody && !writes.is_stream();
        let own = Some(self.own(viewer, cell)).filter(|own| is_listed && own.value.exact().is_some())?;
        self.note_reader(viewer, cell);
        let member = |place: usize| {
            let key = &writes.entries[place].key;
            let is_in = Store::has(viewer, own, writes, key);
            (is_in != Some(false)).then(|| Member { value: Known::Is(key.clone()), is_sure: is_in.is_some() })
        };
        match fields.iter().min_by_key(|(field, value)| writes.having(field, value, <[u32]>::len)) {
            Some((field, value)) => writes.having(field, value, |places| {
                (places.len() <= most)
                    .then(|| places.iter().filter_map(|&place| member(place as usize)).collect())
            }),
            None => {
                (writes.entries.len() <= most).then(|| (0..writes.entries.len()).filter_map(member).collect())
            }
        }
    }

    /// Notes a step that has one of these outcomes.
    pub fn commit(&mut self, viewer: Viewer, outcomes: &[Outcome]) {
        for (place, outcome) in outcomes.iter().enumerate() {
            for (cell, change) in outcome {
                let is_in = |other: &Outcome| other.iter().any(|it| it.0 == *cell && it.1 == *change);
                if !outcomes[..place].iter().any(is_in) {
                    let is_sure =
                        viewer != Viewer::Unseen && outcomes[place + 1..].iter().all(is_in) && place == 0;
                    self.change(viewer, *cell, change, is_sure);
                }
            }
        }
    }

    fn change(&mut self, viewer: Viewer, place: usize, change: &Change, is_sure: bool) {
        let cell = &mut self.cells[place];
        let mut unseen = None;
        let own = match viewer {
            Viewer::Process(process) => {
                self.own[process].entry(place).or_insert_with(|| cell.initial.clone())
            }
            Viewer::Unseen => unseen.insert(cell.initial.clone()),
        };
        let mut is_news = false;
        match change {
            _ if cell.unseen_news > MOST_UNSEEN_NEWS => {
                is_news = cell.writes.overwrite(Who::Anybody, &Known::Any, true)
            }
            Change::Overwrite(value) => {
                own.value = if is_sure { value.clone() } else { own.value.or(value) };
                is_news = cell.writes.overwrite(viewer.who(), value, self.widens);
            }
            // An edit that may not have been made is like one that somebody else may make.
            Change::Edit(Edits { list, is_doubtful }) if *is_doubtful || !is_sure => {
                cell.writes.is_doubtful = true;
                list.iter()
                    .for_each(|edit| is_news |= cell.writes.edit(Who::Anybody, edit, own, self.widens));
            }
            Change::Edit(Edits { list, .. }) => list.iter().for_each(|edit| {
                own.edit(edit);
                is_news |= cell.writes.edit(viewer.who(), edit, own, self.widens);
            }),
        }
        if let Change::Edit(edits) = change {
            let times = if viewer == Viewer::Unseen { usize::MAX } else { 1 };
            for element in
                edits.list.iter().filter_map(|edit| if let Edit::Add(it) = edit { Some(it) } else { None })
            {
                is_news |= cell.writes.count_comings(element, times);
            }
        }
        if is_news && viewer == Viewer::Unseen {
            cell.unseen_news += 1;
            if cell.unseen_news > MOST_UNSEEN_NEWS {
                cell.writes.overwrite(Who::Anybody, &Known::Any, true);
            }
        }
        self.version += u64::from(is_news);
    }

    /// Whether a cell has one value after all events, in whatever order they come.
    pub fn is_settled(&self, cell: usize) -> bool {
        let Some(Cell { parts, writes, .. }) = self.cells.get(cell) else { return false };
        if let Some((_, parts)) = parts {
            return parts.clone().all(|part| self.is_settled(part));
        }
        let Writes { overwriters, editors, appenders, droppers, .. } = *writes;
        let writer = [overwriters, editors, appenders, droppers].into_iter().find(|&who| who != Who::Nobody);
        let is_known_to =
            |process| matches!(self.view(Viewer::Process(process), cell), View::Plain(Known::Is(_)));
        // Elements that are only added, or only removed, end up so in any order.
        let is_one_way = |entry: &Entry| {
            entry.value.is_none() && (entry.adders == Who::Nobody || entry.removers == Who::Nobody)
        };
        match writer {
            None => true,
            Some(Who::Only(process)) if is_known_to(process) => true,
            _ => {
                overwriters == Who::Nobody
                    && !writes.is_stream()
                    && !writes.is_doubtful
                    && writes.entries.iter().all(is_one_way)
            }
        }
    }
}
