//! Items that stay in their file.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

type Open<T> = dyn Fn() -> Box<dyn Iterator<Item = T>> + Send + Sync;

/// The items of a file, which are read anew each time. If the file has changed since it was
/// summarised, they may end early or be others.
pub struct Stored<T>(AssertUnwindSafe<Arc<Open<T>>>);

impl<T> Stored<T> {
    /// The items that `open` gives.
    pub fn new<I: Iterator<Item = T> + 'static>(open: impl Fn() -> I + Send + Sync + 'static) -> Stored<T> {
        Stored(AssertUnwindSafe(Arc::new(move || Box::new(open()))))
    }

    /// The items, from the first.
    pub fn read(&self) -> Box<dyn Iterator<Item = T>> {
        (self.0.0)()
    }
}

impl<T> Clone for Stored<T> {
    fn clone(&self) -> Stored<T> {
        Stored(AssertUnwindSafe(Arc::clone(&self.0)))
    }
}

impl<T> fmt::Debug for Stored<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Stored(..)")
    }
}

impl<T: PartialEq> PartialEq for Stored<T> {
    fn eq(&self, other: &Stored<T>) -> bool {
        self.read().eq(other.read())
    }
}

impl<T: Eq> Eq for Stored<T> {}
