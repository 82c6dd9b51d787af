//! A persistent queue that is one word, and free while it is empty.

use std::hash::{Hash, Hasher};

use rpds::QueueSync;

use super::shared::Shared;

#[derive(Clone, Debug)]
pub(crate) struct Fifo<T>(Option<Shared<Queued<T>>>);

/// The front stands apart so that it can be changed, and because it is mostly alone.
#[derive(Clone, Debug)]
struct Queued<T> {
    front: T,
    rest: QueueSync<T>,
}

impl<T: Clone> Fifo<T> {
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub fn front(&self) -> Option<&T> {
        self.0.as_ref().map(|queued| &queued.front)
    }

    pub fn front_mut(&mut self) -> Option<&mut T> {
        self.0.as_mut().map(|queued| &mut queued.front)
    }

    pub fn push(&mut self, item: T) {
        match &mut self.0 {
            Some(queued) => queued.rest.enqueue_mut(item),
            None => self.0 = Some(Queued { front: item, rest: QueueSync::new_sync() }.into()),
        }
    }

    pub fn pop(&mut self) {
        let Some(queued) = &mut self.0 else { return };
        match queued.rest.peek().cloned() {
            Some(next) => {
                queued.front = next;
                queued.rest.dequeue_mut();
            }
            None => self.0 = None,
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter().flat_map(|queued| std::iter::once(&queued.front).chain(&queued.rest))
    }

    /// Whether neither has changed since one was cloned from the other.
    pub fn is_same(&self, other: &Fifo<T>) -> bool {
        match (&self.0, &other.0) {
            (Some(ours), Some(theirs)) => ours.is_same(theirs),
            (ours, theirs) => ours.is_none() && theirs.is_none(),
        }
    }
}

impl<T> Default for Fifo<T> {
    fn default() -> Fifo<T> {
        Fifo(None)
    }
}

impl<T: Clone + PartialEq> PartialEq for Fifo<T> {
    fn eq(&self, other: &Fifo<T>) -> bool {
        self.is_same(other) || self.iter().eq(other.iter())
    }
}

impl<T: Clone + Eq> Eq for Fifo<T> {}

impl<T: Clone + Hash> Hash for Fifo<T> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let count = self.iter().inspect(|item| item.hash(hasher)).count();
        hasher.write_usize(count);
    }
}
