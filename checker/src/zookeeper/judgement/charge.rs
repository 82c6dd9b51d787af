//! The finding for proven faults: what was lost, then the earliest fault and a few others, with each
//! line cited once.

use super::breach::Breach;
use super::fault::FaultKind;
use super::losses::Damage;
use crate::Finding;

/// How many faults are given beside the first. They are often the same one, seen from another side.
const OTHERS: usize = 2;

pub fn finding(proven: &[Breach<'_>], damage: &Damage) -> Finding {
    let first = &proven[0];
    let loss = proven.iter().find(|breach| breach.kind == FaultKind::Loss);
    let mut finding = Finding { details: Vec::new(), ..first.finding() };
    let mut cited = Vec::new();
    let mut cite = |details: &mut Vec<String>, breach: &Breach<'_>, indent: &str| {
        for line in breach.lines() {
            if !cited.contains(&line) {
                details.push(format!("{indent}{line}"));
                cited.push(line);
            }
        }
    };
    match &damage.summary {
        None => cite(&mut finding.details, first, ""),
        Some(summary) => {
            finding.message.clone_from(summary);
            loss.into_iter().for_each(|loss| cite(&mut finding.details, loss, ""));
            if first.kind != FaultKind::Loss {
                finding.details.push(format!("cause: {}", first.message));
                cite(&mut finding.details, first, "  ");
            }
        }
    }
    let mut kinds = vec![FaultKind::Loss, first.kind];
    let mut others = 0;
    for other in proven {
        if others < OTHERS && !kinds.contains(&other.kind) {
            finding.details.push(format!("also: {}", other.message));
            cite(&mut finding.details, other, "  ");
            kinds.push(other.kind);
            others += 1;
        }
    }
    finding.details.extend(damage.outlook.clone());
    finding
}
