//! What happened to the ensemble, for its operator.
//!
//! Each log is cut into stretches of one state (`life`), the clocks are set by each other (`clock`),
//! and the lives are laid side by side (`scene`). Rules then look for causes in that scene, one module
//! a family. Unlike the verdict, a diagnosis trusts clocks and weighs likelihoods, so it never changes
//! a verdict.

mod bugs;
mod cause;
mod clients;
mod clock;
mod data;
mod endings;
mod life;
mod local;
mod members;
mod network;
mod quorum;
mod scene;
mod servers;
mod timing;
mod words;

use tlatrace_traces::zookeeper::{Ensemble, Time};

use super::{FaultKind, Outcome};
pub use cause::{Cause, CauseKind};
pub use endings::{Ending, Why};
pub use life::State;
use scene::Scene;
pub use scene::Service;
pub use servers::{Period, ServerSummary};
pub use words::{duration, servers as name_servers};

/// The state in which the logs leave an ensemble, and how it got there.
///
/// Its times are on one server's clock, to which the others' are set where their logs share a sync.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnosis {
    /// Whether clients were served when the logs end.
    pub service: Service,
    /// When the logs end.
    pub end: Option<Time>,
    /// When the line was logged that shows a loss, or else that the verdict cites, or else when its epoch began.
    pub failure: Option<Time>,
    /// Each server that left a log or a data folder.
    pub servers: Vec<ServerSummary>,
    /// What went wrong: what is ongoing first, and root causes before their symptoms.
    pub causes: Vec<Cause>,
    /// How each of the outcome's epochs ended, if it did.
    pub endings: Vec<Option<Ending>>,
}

/// Works out what happened to an ensemble, given its verdict.
pub fn diagnose(ensemble: &Ensemble, outcome: &Outcome) -> Diagnosis {
    let mut scene = Scene::new(ensemble, outcome);
    let endings = endings::find(&scene);
    let mut causes = data::causes(&scene);
    causes.extend(bugs::causes(&scene));
    causes.extend(local::causes(&scene, &causes));
    causes.extend(data::faulty_folders(&scene, &causes));
    causes.extend(members::causes(&scene));
    causes.extend(timing::causes(&scene, &endings));
    causes.extend(network::causes(&scene, &causes));
    causes.extend(quorum::cause(&scene, &endings, &causes));
    causes.extend(clients::causes(&scene));
    causes.sort_by_key(Cause::weight);
    if let Some(cause) = causes.iter().find(|cause| bugs::halts_service(cause)) {
        scene.service = Service::Down { since: cause.time };
    }
    for cause in causes.iter_mut().filter(|cause| cause.quote.is_empty()) {
        if let Some((point, entry)) = scene.entry_at(cause.at) {
            (cause.time, cause.quote) = (point.when.map(Time::from_millis), entry.text.to_string());
        }
    }
    let cited = outcome.report.finding.as_ref().and_then(|finding| finding.position);
    let epoch = outcome.epochs.iter().rfind(|epoch| Some(epoch.epoch) == outcome.stopped_in);
    let losses = data::faults(&scene, FaultKind::Loss).map(|fault| fault.at);
    let mut failing = losses.chain(cited).chain(epoch.map(|epoch| epoch.at)).filter(|_| scene.has_failed());
    Diagnosis {
        service: scene.service.clone(),
        end: scene.end.map(Time::from_millis),
        failure: failing.find_map(|at| scene.entry_at(at)?.0.when).map(Time::from_millis),
        servers: servers::summaries(&scene),
        causes,
        endings,
    }
}
