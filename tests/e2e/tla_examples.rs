//! The evaluator against a checkout of github.com/tlaplus/Examples, which `TLATRACE_EXAMPLES` names.
//! This takes minutes, and wants `--release`.

use std::path::PathBuf;

use serde_json::Value as Json;
use tlatrace_parser::tla::Module;
use walkdir::WalkDir;

use crate::support::command;

/// The checkout, and its files whose names end in `suffix`.
fn files(suffix: &str) -> Option<(PathBuf, Vec<PathBuf>)> {
    let Some(checkout) = std::env::var_os("TLATRACE_EXAMPLES").map(PathBuf::from) else {
        eprintln!("skipped: TLATRACE_EXAMPLES is not set");
        return None;
    };
    let paths = WalkDir::new(checkout.join("specifications")).sort_by_file_name().into_iter();
    let files: Vec<_> = paths
        .map(|entry| entry.unwrap().into_path())
        .filter(|it| it.to_string_lossy().ends_with(suffix))
        .collect();
    assert!(!files.is_empty(), "no {suffix} under {}", checkout.display());
    Some((checkout, files))
}

#[test]
fn every_module_parses() {
    let Some((_, modules)) = files(".tla") else { return };
    let errors: Vec<_> = modules.iter().filter_map(|path| Module::read(path).err()).collect();
    println!("{} of {} modules parse", modules.len() - errors.len(), modules.len());
    assert_eq!(errors, []);
}

#[test]
fn nine_in_ten_of_the_quick_models_give_tlcs_count_and_none_gives_another() {
    let Some((checkout, manifests)) = files("manifest.json") else { return };
    let (mut listed, mut agreeing) = (0, 0);
    for manifest in manifests {
        let manifest: Json = serde_json::from_slice(&std::fs::read(manifest).unwrap()).unwrap();
        for module in manifest["modules"].as_array().unwrap() {
            let models = module["models"].as_array().unwrap().iter();
            for model in models
                .filter(|it| it["distinctStates"].is_u64() && it["runtime"].as_str() <= Some("00:01:00"))
            {
                let [spec, config] = [module, model].map(|it| it["path"].as_str().unwrap());
                let arguments = ["explore", "--format", "json", "--spec", spec, "--config", config];
                let output = command().current_dir(&checkout).args(arguments).output().unwrap();
                listed += 1;
                match serde_json::from_slice::<Json>(&output.stdout) {
                    Ok(report) => {
                        assert_eq!(report["distinct_states"], model["distinctStates"], "{config}");
                        agreeing += 1;
                    }
                    Err(_) => print!("{config}: {}", String::from_utf8_lossy(&output.stderr)),
                }
            }
        }
    }
    println!("{agreeing} of {listed} models give TLC's count");
    assert!(agreeing * 10 >= listed * 9);
}
