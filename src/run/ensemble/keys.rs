//! The keys that the JSON report has for an ensemble alone.

use serde_json::{Map, Value, json};
use tlatrace_checker::zookeeper::diagnosis::{Cause, Diagnosis, ServerSummary, Service};
use tlatrace_checker::zookeeper::{Lost, Outcome};

use super::epochs;

pub fn of(checked: &Outcome, diagnosis: &Diagnosis) -> Map<String, Value> {
    let serving = match diagnosis.service {
        Service::Serving { .. } | Service::Interrupted => Some(true),
        Service::Down { .. } => Some(false),
        _ => None,
    };
    let epochs =
        checked.epochs.iter().zip(&diagnosis.endings).map(|(epoch, ending)| epochs::json(epoch, *ending));
    let keys = [
        ("epochs", epochs.collect()),
        ("lost", checked.lost.iter().map(lost).collect()),
        ("serving", json!(serving)),
        ("servers", diagnosis.servers.iter().map(server).collect()),
        ("diagnosis", diagnosis.causes.iter().map(cause).collect()),
    ];
    keys.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
}

fn lost(lost: &Lost) -> Value {
    json!({ "zxid": lost.zxid.to_string(), "op": lost.op, "path": lost.path })
}

fn server(server: &ServerSummary) -> Value {
    json!({
        "id": server.id,
        "state": server.state.to_string(),
        "serving": server.is_serving,
        "epoch": server.epoch,
        "zxid": server.zxid.map(|zxid| zxid.to_string()),
        "release": server.release.map(|release| release.to_string()),
        "file": server.at.map(|at| at.file),
        "line": server.at.map(|at| at.line),
    })
}

fn cause(cause: &Cause) -> Value {
    json!({
        "cause": cause.kind.to_string(),
        "servers": cause.servers,
        "ongoing": cause.is_ongoing,
        "file": cause.at.file,
        "line": cause.at.line,
        "time": cause.time.map(|time| time.to_string()),
        "message": cause.message,
        "advice": cause.advice,
        "ticket": cause.ticket,
    })
}
