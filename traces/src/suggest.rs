//! Messages about names.

use crate::Name;

/// Says that `owner` has no `kind` of this name, and what may have been meant.
pub fn no_such(owner: &str, kind: &str, name: &str, known: &[Name]) -> String {
    let likeness =
        |other: &Name| strsim::normalized_damerau_levenshtein(&name.to_lowercase(), &other.to_lowercase());
    let nearest =
        (name.len() < 256).then(|| known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)))).flatten();
    match nearest {
        Some(nearest) if likeness(nearest) > 0.6 => {
            format!("{owner} has no {kind} {name}; did you mean {nearest}?")
        }
        _ if known.is_empty() => format!("{owner} has no {kind} {name}"),
        _ => format!("{owner} has no {kind} {name}; it has {}", listed(known)),
    }
}

/// `a, b and c`.
pub fn listed(names: &[Name]) -> String {
    let names: Vec<&str> = names.iter().map(|name| name.as_str()).collect();
    match names.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
}
