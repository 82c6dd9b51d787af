//! Loading a spec from its text.

use std::path::Path;

use tlatrace_specs::{SpecError, tla};

use super::surroundings::Surroundings;

pub fn load(
    spec: &Path,
    config: Option<&Path>,
    surroundings: &Surroundings,
) -> Result<tla::Model, SpecError> {
    let _ = (surroundings.search_path(), &surroundings.env, &surroundings.folder);
    tla::Model::load(spec, config)
}
