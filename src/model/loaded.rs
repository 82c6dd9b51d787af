//! A spec with its constants, built in or read from its text.

use std::sync::Arc;

use tlatrace_specs::{tla, zab};
use tlatrace_traces::Name;

/// A spec with its constants.
#[derive(Clone)]
pub enum Model {
    Zab(Arc<zab::Model>),
    Tla(Arc<tla::Model>),
}

/// Evaluates `$body` with `$spec` bound to whichever `Spec` the model is.
macro_rules! with_spec {
    ($model:expr, |$spec:ident| $body:expr) => {
        match $model {
            $crate::model::Model::Zab(model) => {
                let $spec = &**model;
                $body
            }
            $crate::model::Model::Tla(model) => {
                let $spec = &**model;
                $body
            }
        }
    };
}
pub(crate) use with_spec;

impl Model {
    pub fn zab(config: zab::Config) -> Model {
        Model::Zab(Arc::new(zab::Model::new(config)))
    }

    /// What `--invariants all` stands for. A module does not say which of its predicates are
    /// invariants, so there it is the model's.
    pub fn all_invariants(&self) -> Vec<Name> {
        use tlatrace_specs::Spec;
        match self {
            Model::Zab(model) => model.invariants().to_vec(),
            Model::Tla(model) => {
                model.default_invariants().into_iter().map(|at| model.invariants()[at]).collect()
            }
        }
    }
}
