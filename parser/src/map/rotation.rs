//! Which files are one log that was rotated.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use crate::ReadError;
use crate::input::Source;
use crate::pattern::pattern;

/// The files of one log, oldest first.
pub struct Series<'a> {
    /// The name of the file that is being written.
    pub name: String,
    pub files: Vec<&'a Source>,
}

/// `a.log.2.gz`, `a.log.1` and `a.log` are a series, and so are `a.log-20260104` or
/// `a-2026-01-04.log`, and `a.log`. A number before the extension, as in `node.1.log`, names a process.
pub fn series(logs: &[Source]) -> Result<Vec<Series<'_>>, ReadError> {
    let rotated = pattern!(
        r"(?x) ^(?<stem>.*?)
        (?:[-_.](?<early>[0-9]{4}-[0-9]{2}-[0-9]{2}[-_.T0-9]*))?
        (?<extension>\.(?:log|out|err|txt|json|jsonl|ndjson))
        (?:\.(?<number>[0-9]{1,4}) | [-_.](?<late>[0-9]{4}-?[0-9]{2}-?[0-9]{2}[-_.T0-9]*))?
        (?:\.(?:gz|xz|bz2|zstd?))?$"
    );
    let mut by_name = BTreeMap::<String, BTreeMap<_, &Source>>::new();
    for log in logs {
        let path = log.name().as_str();
        let parts = rotated.captures(path);
        let part = |name| parts.as_ref()?.name(name).map(|part| part.as_str());
        let name = part("stem").zip(part("extension")).map_or(path.to_owned(), |(a, b)| format!("{a}{b}"));
        let (number, date) =
            (part("number").and_then(|it| it.parse::<u16>().ok()), part("early").or(part("late")));
        // A file beside its own compressed copy is read once.
        let first =
            by_name.entry(name).or_default().entry((Reverse(number), date.is_none(), date)).or_insert(log);
        if first.name() != log.name() && digest(first)? != digest(log)? {
            let message = format!(
                "by its name it is a copy of {}, but its lines differ; rename one or leave it out",
                first.name()
            );
            return Err(ReadError::in_file(log.name(), message));
        }
    }
    let series =
        by_name.into_iter().map(|(name, files)| Series { name, files: files.into_values().collect() });
    Ok(series.collect())
}

fn digest(log: &Source) -> Result<u64, ReadError> {
    let (mut lines, mut hasher) = (log.without_progress().lines()?, DefaultHasher::new());
    while let Some(block) = lines.next_block()? {
        block.text.lines().for_each(|line| line.hash(&mut hasher));
    }
    Ok(hasher.finish())
}
