//! Servers, and the sets and tables keyed by them.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::{BitAnd, Index, IndexMut};

use smallvec::SmallVec;
use tlatrace_traces::Name;

/// One server. Servers are ordered as TLC's `CHOOSE` takes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ServerId {
    place: u8,
    name: Name,
}

impl ServerId {
    pub fn new(place: u8, name: Name) -> ServerId {
        ServerId { place, name }
    }

    pub fn place(self) -> usize {
        self.place.into()
    }

    pub fn name(self) -> Name {
        self.name
    }

    /// `IdCompare`: the spec hands out ids from the highest down, in `CHOOSE`'s order.
    pub fn outranks(self, other: ServerId) -> bool {
        self.place < other.place
    }
}

impl Hash for ServerId {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u8(self.place);
    }
}

impl fmt::Display for ServerId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(f)
    }
}

/// A set of servers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct ServerSet(u64);

impl ServerSet {
    pub const CAPACITY: usize = u64::BITS as usize;
    pub const EMPTY: ServerSet = ServerSet(0);

    pub fn of(server: ServerId) -> ServerSet {
        ServerSet(1 << server.place)
    }

    pub fn with(self, server: ServerId) -> ServerSet {
        ServerSet(self.0 | 1 << server.place)
    }

    pub fn without(self, server: ServerId) -> ServerSet {
        ServerSet(self.0 & !(1 << server.place))
    }

    pub fn insert(&mut self, server: ServerId) {
        *self = self.with(server);
    }

    pub fn remove(&mut self, server: ServerId) {
        *self = self.without(server);
    }

    pub fn contains(self, server: ServerId) -> bool {
        self.0 & 1 << server.place != 0
    }

    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    pub fn bits(self) -> u64 {
        self.0
    }
}

impl BitAnd for ServerSet {
    type Output = ServerSet;

    fn bitand(self, other: ServerSet) -> ServerSet {
        ServerSet(self.0 & other.0)
    }
}

impl FromIterator<ServerId> for ServerSet {
    fn from_iter<I: IntoIterator<Item = ServerId>>(servers: I) -> ServerSet {
        servers.into_iter().fold(ServerSet::EMPTY, ServerSet::with)
    }
}

/// The servers that have answered a leader, and those of them that are still connected.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Roll {
    pub answered: ServerSet,
    pub connected: ServerSet,
}

impl Roll {
    pub fn of(server: ServerId) -> Roll {
        Roll { answered: ServerSet::of(server), connected: ServerSet::of(server) }
    }

    pub fn add(&mut self, server: ServerId) {
        self.answered.insert(server);
        self.connected.insert(server);
    }
}

/// One value for each server.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct PerServer<T>(SmallVec<[T; 3]>);

impl<T> PerServer<T> {
    pub fn filled(servers: usize, value: T) -> PerServer<T>
    where
        T: Clone,
    {
        PerServer(SmallVec::from_elem(value, servers))
    }

    pub fn iter(&self) -> std::slice::Iter<'_, T> {
        self.0.iter()
    }
}

impl<T> FromIterator<T> for PerServer<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> PerServer<T> {
        PerServer(values.into_iter().collect())
    }
}

impl<T> Index<ServerId> for PerServer<T> {
    type Output = T;

    fn index(&self, server: ServerId) -> &T {
        &self.0[server.place()]
    }
}

impl<T> IndexMut<ServerId> for PerServer<T> {
    fn index_mut(&mut self, server: ServerId) -> &mut T {
        &mut self.0[server.place()]
    }
}
