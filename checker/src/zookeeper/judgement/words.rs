//! Phrases that messages share.

use std::collections::BTreeSet;

use tlatrace_traces::zookeeper::{Sid, Span};

/// `server 1`, `servers 1 and 3` or `servers 1, 2 and 3`.
pub fn servers(ids: impl IntoIterator<Item = Sid>) -> String {
    let ids: Vec<_> = ids.into_iter().collect::<BTreeSet<_>>().iter().map(Sid::to_string).collect();
    match ids.split_last() {
        None => "no server".to_owned(),
        Some((only, [])) => format!("server {only}"),
        Some((last, others)) => format!("servers {} and {last}", others.join(", ")),
    }
}

/// Ranges of transactions, oldest first.
pub fn ranges(spans: &[Span]) -> String {
    /// More ranges than this help nobody.
    const SHOWN: usize = 4;
    let listed: Vec<String> = spans.iter().take(SHOWN).map(Span::to_string).collect();
    let more =
        spans.last().filter(|_| spans.len() > SHOWN).map(|span| format!(" and more up to {}", span.last));
    listed.join(", ") + &more.unwrap_or_default()
}
