//! Where the time of a run goes, by action and invariant.

use std::cell::Cell;
use std::cmp::Reverse;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use hashbrown::HashMap;
use thread_local::ThreadLocal;
use tlatrace_traces::Name;

/// The time that one part of a spec took.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Expense {
    /// What it is: `action`, `invariant` or `property`.
    pub kind: &'static str,
    /// Its name in the spec.
    pub name: Name,
    /// How often it was evaluated.
    pub evaluations: u64,
    /// Summed over all threads, without the time of other parts that were evaluated inside it.
    pub time: Duration,
}

type Accounts = HashMap<(&'static str, Name), (u64, Duration)>;

/// The clock of a model's actions, invariants and properties. It costs nothing until it is started.
#[derive(Debug, Default)]
pub struct Profile {
    is_on: AtomicBool,
    by_thread: ThreadLocal<Mutex<Accounts>>,
}

thread_local! {
    /// All the time that this thread has charged.
    static CHARGED: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

impl Profile {
    /// Times the evaluations that begin from now on, in every thread.
    pub fn start(&self) {
        self.is_on.store(true, Relaxed);
    }

    /// Times no more of them. What has been charged is kept.
    pub fn stop(&self) {
        self.is_on.store(false, Relaxed);
    }

    /// Runs `work`, and charges its time to `name` if the profile was started.
    #[inline]
    pub(crate) fn charging<T>(&self, kind: &'static str, name: Name, work: impl FnOnce() -> T) -> T {
        let start = self.is_on.load(Relaxed).then(|| (Instant::now(), CHARGED.get()));
        let result = work();
        if let Some((start, charged)) = start {
            self.charge((kind, name), start.elapsed(), charged);
        }
        result
    }

    #[cold]
    fn charge(&self, account: (&'static str, Name), elapsed: Duration, charged_before: Duration) {
        let inside = CHARGED.replace(charged_before + elapsed).saturating_sub(charged_before);
        let mut accounts = self.by_thread.get_or_default().lock().unwrap_or_else(PoisonError::into_inner);
        let (evaluations, time) = accounts.entry(account).or_default();
        (*evaluations, *time) = (*evaluations + 1, *time + elapsed.saturating_sub(inside));
    }

    /// What this thread has charged since it last asked, costliest first.
    pub fn take_own(&self) -> Vec<Expense> {
        let own = self.by_thread.get_or_default();
        Profile::sum([std::mem::take(&mut *own.lock().unwrap_or_else(PoisonError::into_inner))].into_iter())
    }

    /// What all threads have charged and not taken, costliest first.
    pub fn expenses(&self) -> Vec<Expense> {
        Profile::sum(
            self.by_thread.iter().map(|it| it.lock().unwrap_or_else(PoisonError::into_inner).clone()),
        )
    }

    fn sum(accounts: impl Iterator<Item = Accounts>) -> Vec<Expense> {
        let mut all = HashMap::new();
        for ((kind, name), (count, spent)) in accounts.flatten() {
            let nothing = Expense { kind, name, evaluations: 0, time: Duration::ZERO };
            let total = all.entry((kind, name)).or_insert(nothing);
            (total.evaluations, total.time) = (total.evaluations + count, total.time + spent);
        }
        let mut expenses: Vec<Expense> = all.into_values().collect();
        expenses.sort_by_key(|expense| (Reverse(expense.time), expense.name));
        expenses
    }
}
