//! Manners on a terminal: colour, progress, closed pipes, and text that stays text.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use anstyle::Style;
use indicatif::{ProgressBar, ProgressStyle};

/// Work that takes less than this shows no progress bar.
const PATIENCE: Duration = Duration::from_millis(500);
const REDRAW: Duration = Duration::from_millis(100);

/// Standard output for people. Colours pass only to a terminal, and not under `NO_COLOR`.
pub fn stdout() -> impl Write {
    BufWriter::new(anstream::stdout())
}

/// Standard output for data, byte for byte.
pub fn raw_stdout() -> impl Write {
    BufWriter::new(io::stdout().lock())
}

/// Prints a report, for people or as data. A closed pipe is no error.
pub fn print(for_people: bool, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> anyhow::Result<()> {
    let mut out: Box<dyn Write> = if for_people { Box::new(stdout()) } else { Box::new(raw_stdout()) };
    unless_closed(write(&mut out).and_then(|()| out.flush()).map_err(Into::into))
}

/// `text` in a style. Pass anything from an input through [`plain`] first.
pub fn paint(style: Style, text: impl Display) -> impl Display {
    std::fmt::from_fn(move |f| write!(f, "{style}{text}{style:#}"))
}

/// Text from an input, with everything that could steer a terminal spelled out.
pub fn plain(text: &str) -> Cow<'_, str> {
    let is_unsafe = |c: char| {
        c.is_control()
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    if !text.contains(is_unsafe) {
        return Cow::Borrowed(text);
    }
    let spell = |c: char| if is_unsafe(c) { c.escape_default().collect() } else { String::from(c) };
    Cow::Owned(text.chars().map(spell).collect())
}

/// `1 state`, `2 states`.
pub fn count(number: impl Display, noun: &str) -> String {
    let number = number.to_string();
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

/// Whether the reader of our output went away, as `head` does.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.chain().any(|cause| {
        let kind = cause.downcast_ref::<io::Error>().map(io::Error::kind);
        kind.or_else(|| cause.downcast_ref::<serde_json::Error>()?.io_error_kind())
            == Some(io::ErrorKind::BrokenPipe)
    })
}

/// Treats a closed pipe as success, so that the exit code stays the verdict's.
pub fn unless_closed(written: anyhow::Result<()>) -> anyhow::Result<()> {
    written.or_else(|error| if is_closed_pipe(&error) { Ok(()) } else { Err(error) })
}

/// What a progress bar counts.
#[derive(Clone, Copy)]
pub enum Measure {
    /// Bytes read, of so many.
    Bytes(u64),
    States,
}

/// Runs `work`, and shows `counter` on standard error if that is a terminal and the work is long.
pub fn with_progress<T>(measure: Measure, counter: &Arc<AtomicU64>, work: impl FnOnce() -> T) -> T {
    let (running, done) = mpsc::channel::<()>();
    let is_running = move |wait| done.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
    std::thread::scope(|scope| {
        scope.spawn(move || {
            if !is_running(PATIENCE) {
                return;
            }
            let (bar, template) = match measure {
                Measure::Bytes(total) => {
                    (ProgressBar::new(total), "{wide_bar} {bytes}/{total_bytes} {elapsed}")
                }
                Measure::States => (ProgressBar::no_length(), "{spinner} {human_pos} states {elapsed}"),
            };
            bar.set_style(
                ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
            );
            while is_running(REDRAW) {
                bar.set_position(counter.load(Relaxed).min(bar.length().unwrap_or(u64::MAX)));
                bar.tick();
            }
            bar.finish_and_clear();
        });
        let result = work();
        drop(running);
        result
    })
}
