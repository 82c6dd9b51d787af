//! From `--spec` and `--config` to something that implements `Spec`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, bail};
use tlatrace_specs::zab::{self, Variant};
use tlatrace_specs::{SpecError, tla};
use tlatrace_traces::Value;

use super::loaded::Model;
use super::surroundings::Surroundings;

/// As much of a model as the user gave. The input has to tell the rest.
#[derive(Clone)]
pub enum Given {
    Whole(Model),
    /// A built-in spec, without its servers.
    Spec(Variant),
    /// At most a TLC model of some built-in spec.
    NoSpec(Option<PathBuf>),
    /// A module that reads the log itself, and so is loaded once for each log.
    TraceSpec,
}

impl Given {
    pub fn load(
        spec: Option<&Path>,
        config: Option<&Path>,
        surroundings: &Surroundings,
    ) -> Result<Given, SpecError> {
        let Some(spec) = spec else { return Ok(Given::NoSpec(config.map(Path::to_owned))) };
        Ok(match (spec.to_str().and_then(Variant::named), config) {
            (Some(variant), Some(config)) => Given::Whole(Model::zab(zab::Config::load(variant, config)?)),
            (Some(variant), None) => Given::Spec(variant),
            (None, _) if spec.is_file() => {
                let model = tla::Model::load_in(spec, config, &surroundings.environment())?;
                Given::Whole(Model::Tla(Arc::new(model)))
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

    #[command(flatten)]
    surroundings: Surroundings,
}

impl ModelArgs {
    /// The model. One without bounds has no end, so the command must have one of its own.
    pub fn load(&self, command_ends: bool) -> Result<Model> {
        match Given::load(Some(&self.spec), self.config.as_deref(), &self.surroundings)? {
            Given::Whole(model) => Ok(model),
            Given::Spec(variant) if command_ends => {
                Ok(Model::zab(zab::Config::new(variant, &["s1", "s2", "s3"].map(Value::model))?))
            }
            _ => bail!("without bounds the states never end; give --config or --depth"),
        }
    }
}
