//! Phrases that messages and advice share.

use std::collections::BTreeSet;

use tlatrace_traces::zookeeper::Sid;

/// `server 1`, `servers 1, 2 and 3`, or for none that is named, `the server`.
pub fn servers(ids: impl IntoIterator<Item = Sid>) -> String {
    let ids: Vec<String> = ids.into_iter().collect::<BTreeSet<_>>().iter().map(Sid::to_string).collect();
    match &ids[..] {
        [] => "the server".to_owned(),
        [only] => format!("server {only}"),
        _ => format!("servers {}", list(&ids)),
    }
}

/// `a`, `a and b`, `a, b and c`.
pub fn list(items: &[String]) -> String {
    match items {
        [most @ .., last] if !most.is_empty() => format!("{} and {last}", most.join(", ")),
        _ => items.concat(),
    }
}

/// So many milliseconds, to about two digits: `80 ms`, `4.2 s`, `17 min`.
pub fn duration(millis: i64) -> String {
    const MINUTE: i64 = 60_000;
    const HOUR: i64 = 60 * MINUTE;
    match millis {
        ..1000 => format!("{} ms", millis.max(0)),
        1000..10_000 => format!("{}.{} s", millis / 1000, millis % 1000 / 100),
        _ if millis < 2 * MINUTE => format!("{} s", millis / 1000),
        _ if millis < 2 * HOUR => format!("{} min", millis / MINUTE),
        _ if millis < 72 * HOUR => format!("{} h", millis / HOUR),
        _ => format!("{} days", millis / (24 * HOUR)),
    }
}

/// ` (3 times)`, or nothing for once.
pub fn times(count: u64) -> String {
    if count > 1 { format!(" ({count} times)") } else { String::new() }
}

/// An address as people write it. Java puts a host's name, if it has one, and a slash before it.
pub fn address(logged: &str) -> String {
    match logged.replace("/<unresolved>", "").split_once('/') {
        Some(("", numbers)) => numbers.to_owned(),
        Some((name, numbers)) if numbers.starts_with(name) => numbers.to_owned(),
        Some((name, numbers)) => format!("{numbers} ({name})"),
        None => logged.replace("/<unresolved>", ""),
    }
}
