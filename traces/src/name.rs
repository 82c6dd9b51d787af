//! Interned strings, so that comparing, hashing and copying a name costs one word.
//!
//! Each distinct string is stored once and kept until the process ends.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Deref;
use std::sync::{Mutex, PoisonError};

use foldhash::quality::FixedState;
use hashbrown::HashTable;

/// An interned string: a variable, an action, a file, a model value or the text of a TLA+ string.
#[derive(Clone, Copy)]
pub struct Name(&'static Entry);

struct Entry {
    hash: u64,
    /// The first eight bytes, which settle most comparisons.
    prefix: u64,
    text: Box<str>,
}

const RECENT_SLOTS: usize = 2048;

static TABLE: Mutex<HashTable<Name>> = Mutex::new(HashTable::new());

thread_local! {
    /// Keeps readers on different threads off the lock.
    static RECENT: RefCell<[Option<Name>; RECENT_SLOTS]> = const { RefCell::new([None; RECENT_SLOTS]) };
}

impl Name {
    /// The name with this text.
    pub fn new(text: &str) -> Name {
        let hash = FixedState::default().hash_one(text);
        RECENT.with_borrow_mut(|recent| {
            let slot = &mut recent[hash as usize % RECENT_SLOTS];
            match *slot {
                Some(name) if name.0.hash == hash && name.as_str() == text => name,
                _ => *slot.insert(Name::intern(text, hash)),
            }
        })
    }

    fn intern(text: &str, hash: u64) -> Name {
        let create = || {
            let mut prefix = [0; 8];
            prefix.iter_mut().zip(text.bytes()).for_each(|(slot, byte)| *slot = byte);
            let prefix = u64::from_be_bytes(prefix);
            Name(Box::leak(Box::new(Entry { hash, prefix, text: text.into() })))
        };
        let mut table = TABLE.lock().unwrap_or_else(PoisonError::into_inner);
        *table.entry(hash, |name| name.as_str() == text, |name| name.0.hash).or_insert_with(create).get()
    }

    /// The text.
    #[inline]
    pub fn as_str(self) -> &'static str {
        &self.0.text
    }

    #[inline]
    pub(crate) fn digest(self) -> u64 {
        self.0.hash
    }
}

/// The [`Name`] of a string literal, interned on first use only.
#[macro_export]
macro_rules! name {
    ($text:expr) => {{
        static NAME: ::std::sync::LazyLock<$crate::Name> =
            ::std::sync::LazyLock::new(|| $crate::Name::new($text));
        *NAME
    }};
}

impl PartialEq for Name {
    #[inline]
    fn eq(&self, other: &Name) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Name {}

impl Ord for Name {
    #[inline]
    fn cmp(&self, other: &Name) -> Ordering {
        if self == other {
            return Ordering::Equal;
        }
        self.0.prefix.cmp(&other.0.prefix).then_with(|| self.0.text.cmp(&other.0.text))
    }
}

impl PartialOrd for Name {
    #[inline]
    fn partial_cmp(&self, other: &Name) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Name {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.0.hash);
    }
}

impl Deref for Name {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        self.as_str()
    }
}

impl From<&str> for Name {
    fn from(text: &str) -> Name {
        Name::new(text)
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self)
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

impl serde::Serialize for Name {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self)
    }
}

/// Names in TLC's order, which is the order in which TLC first met them.
///
/// Values sort names alphabetically, but `CHOOSE` follows TLC's order. A trace shows that order
/// in how it lists the keys of a function, so readers record it and writers keep it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct NameOrder(Vec<Name>);

impl NameOrder {
    /// The place of `name`; unlisted names come last.
    pub fn rank(&self, name: Name) -> usize {
        self.0.iter().position(|&listed| listed == name).unwrap_or(usize::MAX)
    }

    /// The listed names, in order.
    pub fn names(&self) -> &[Name] {
        &self.0
    }
}

impl FromIterator<Name> for NameOrder {
    /// Keeps the first occurrence of each name.
    fn from_iter<I: IntoIterator<Item = Name>>(names: I) -> NameOrder {
        let mut seen = hashbrown::HashSet::new();
        NameOrder(names.into_iter().filter(|&name| seen.insert(name)).collect())
    }
}
