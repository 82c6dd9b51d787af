//! From `--spec` and `--config` to something that implements `Spec`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, bail};
use tlatrace_specs::zab::{self, Variant};
use tlatrace_specs::{SpecError, tla};
use tlatrace_traces::{Name, Value};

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

/// As much of a model as the user gave. The input has to tell the rest.
#[derive(Clone)]
pub enum Given {
    Whole(Model),
    /// A built-in spec, without its servers.
    Spec(Variant),
    /// At most a TLC model of some built-in spec.
    NoSpec(Option<PathBuf>),
}

impl Given {
    pub fn load(spec: Option<&Path>, config: Option<&Path>) -> Result<Given, SpecError> {
        let Some(spec) = spec else { return Ok(Given::NoSpec(config.map(Path::to_owned))) };
        Ok(match (spec.to_str().and_then(Variant::named), config) {
            (Some(variant), Some(config)) => Given::Whole(Model::zab(zab::Config::load(variant, config)?)),
            (Some(variant), None) => Given::Spec(variant),
            (None, _) if spec.is_file() => {
                Given::Whole(Model::Tla(Arc::new(tla::Model::load(spec, config)?)))
            }
            (None, _) => {
                let spec = spec.display();
                return Err(SpecError::Invalid(format!(
                    "{spec} is neither a .tla file that exists nor a built-in spec ({})",
                    built_in_names()
                )));
            }
        })
    }
}

pub fn built_in_names() -> String {
    Variant::ALL.iter().map(|variant| variant.name()).collect::<Vec<_>>().join(", ")
}

/// The model of a command that has no input to learn from.
#[derive(clap::Args)]
pub struct ModelArgs {
    /// zab, zab-fle-sync, zk-3.7 or a .tla file
    #[arg(long, value_name = "NAME|FILE.tla")]
    spec: PathBuf,

    /// A TLC .cfg or Toolbox .launch file [default for a built-in spec: s1, s2 and s3, no bounds]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

impl ModelArgs {
    /// The model. One without bounds has no end, so the command must have one of its own.
    pub fn load(&self, command_ends: bool) -> Result<Model> {
        match Given::load(Some(&self.spec), self.config.as_deref())? {
            Given::Whole(model) => Ok(model),
            Given::Spec(variant) if command_ends => {
                Ok(Model::zab(zab::Config::new(variant, &["s1", "s2", "s3"].map(Value::model))?))
            }
            _ => bail!("without bounds the states never end; give --config or --depth"),
        }
    }
}
