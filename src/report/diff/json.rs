//! A comparison for programs. Values are given as TLA+ text.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Map, Value as Json, json};
use tlatrace_traces::{Difference, Ending, Observation, Reordering, Row, Trace};

use super::comparison::Comparison;

impl Comparison<'_> {
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let diff = self.diff;
        let only_in = |side| self.steps_only_in(side).map(step).collect::<Vec<_>>();
        let differing = diff.rows.iter().filter(|row| !matches!(row, Row::Same(..)));
        let renaming: Map<_, _> =
            diff.renaming.iter().map(|(old, new)| (old.to_string(), json!(new))).collect();
        let report = json!({
            "version": 1,
            "equal": diff.is_equal(),
            "first_difference": diff.first_difference(),
            "common_prefix": diff.common_prefix,
            "left": trace(self.names[0], &diff.left),
            "right": trace(self.names[1], &diff.right),
            "renaming": renaming,
            "only_left": only_in(0),
            "only_right": only_in(1),
            "same_final_state": diff.same_last_state,
            "same_violation": diff.same_claim,
            "same_ending": diff.same_ending,
            "reordered": diff.reordering == Some(Reordering::Independent),
            "steps": differing.map(|&row| self.row(row)).collect::<Vec<_>>(),
            "final_differences": differences(&diff.last_differences()),
            "notes": diff.caveats,
        });
        write(out, &report)
    }

    fn row(&self, row: Row) -> Json {
        let [left, right] = self.steps(row).map(|side| side.map(step));
        json!({"left": left, "right": right, "differences": differences(&self.diff.details(row))})
    }
}

pub(super) fn write(out: &mut dyn Write, report: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, report)?;
    writeln!(out)
}

pub(super) fn trace(name: &str, trace: &Trace) -> Json {
    json!({
        "input": name,
        "length": trace.observations.len(),
        "violation": trace.header.claim.as_ref().map(ToString::to_string),
        "stutters": trace.ending == Ending::Stuttering,
        "back_to": if let Ending::Lasso { back_to, .. } = trace.ending { Some(back_to) } else { None },
    })
}

fn step((index, step): (usize, &Observation)) -> Json {
    json!({"at": index + 1, "line": step.at.line, "action": step.action.as_ref().map(ToString::to_string)})
}

fn differences(differences: &[Difference]) -> Vec<Json> {
    let one = |difference: &Difference| {
        let [left, right] =
            [&difference.left, &difference.right].map(|side| side.as_ref().map(ToString::to_string));
        json!({"path": difference.path, "left": left, "right": right})
    };
    differences.iter().map(one).collect()
}
