//! The report for programs. Keys are only ever added.

use std::io::{self, Write};

use serde_json::{Value, json};
use tlatrace_checker::Finding;

use super::coverage::Coverage;
use super::outcome::Status;
use super::summary::{Case, Summary};

pub fn write(out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
    let results: Vec<Value> = summary.cases.iter().map(result).collect();
    let mut report = json!({ "version": 1, "results": results, "skipped": summary.skipped });
    if let Some(sets) = &summary.sets {
        report["passed"] = json!(summary.status() == Status::Success);
        report["sets"] = sets.iter().map(set).collect();
    }
    writeln!(out, "{report:#}")
}

fn result(case: &Case) -> Value {
    let (outcome, report) = (&case.outcome, &case.outcome.report);
    let mut result = json!({
        "input": outcome.input,
        "trace": outcome.trace.unwrap_or(1),
        "spec": outcome.spec,
        "verdict": report.verdict,
        "finding": report.finding.as_ref().map(finding),
        "length": outcome.length,
        "explained": report.explained,
        "invariants": report.invariants,
        "properties": report.properties,
        "actions": report.actions,
        "allowances": report.allowances,
        "notes": report.notes,
    });
    for (key, value) in &outcome.extra {
        result[key] = value.clone();
    }
    if let Some(expected) = &case.expected {
        result["set"] = json!(expected.set);
        result["expected"] = json!(expected.verdict.to_string());
        result["passed"] = json!(case.passes());
    }
    result
}

fn finding(finding: &Finding) -> Value {
    json!({
        "at": finding.at,
        "file": finding.position.map(|position| position.file),
        "line": finding.position.map(|position| position.line),
        "action": finding.action,
        "invariant": finding.invariant,
        "variables": finding.variables,
        "message": finding.message,
        "details": finding.details,
    })
}

fn set(coverage: &Coverage) -> Value {
    json!({ "name": coverage.set, "taken": coverage.taken, "not_taken": coverage.not_taken, "missing": coverage.missing })
}
