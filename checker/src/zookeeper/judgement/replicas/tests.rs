//! Seeded properties of the comparison, on simulated runs.

use fastrand::Rng;
use tlatrace_traces::zookeeper::{Effect, Ensemble, Transaction};

use super::simulation::Run;
use super::{Difference, compare};

fn faults(run: &Run, ensemble: &Ensemble, has_history: bool) -> Vec<Difference> {
    compare(ensemble, &|epoch| run.inherited.get(&epoch).copied().filter(|_| has_history)).faults
}

/// Keeps each log and each snapshot with these chances.
fn thin(ensemble: &mut Ensemble, logs: f32, snapshots: f32, rng: &mut Rng) {
    for disk in ensemble.servers.values_mut().map(|server| &mut server.disk) {
        disk.records.retain(|_| rng.f32() < logs);
        disk.transactions.retain(|run| disk.records.iter().any(|(file, _)| *file == run.file));
        disk.snapshot_files.retain(|_| rng.f32() < snapshots);
        disk.snapshots = disk.snapshot_files.iter().map(|snapshot| snapshot.zxid).collect();
    }
}

#[test]
fn sound_runs_raise_no_alarm_whatever_is_missing() {
    let rounds = std::env::var("TLATRACE_FUZZ_ROUNDS").map_or(100, |rounds| rounds.parse().unwrap());
    for seed in 0..rounds {
        let rng = &mut Rng::with_seed(seed);
        let run = Run::new(rng);
        let whole = run.ensemble(&run.history, rng);
        assert_eq!(faults(&run, &whole, true), [], "seed {seed}");
        for _ in 0..20 {
            let mut ensemble = whole.clone();
            ensemble.servers.retain(|_, _| rng.u8(..4) > 0);
            thin(&mut ensemble, rng.f32(), rng.f32(), rng);
            assert_eq!(faults(&run, &ensemble, rng.bool()), [], "seed {seed}");
        }
    }
}

/// Server 1 applies one transaction as `spoil` changes it, and nothing later touches its znode.
/// That must be found, in words that include `words`, from the snapshots with or without the logs.
#[track_caller]
fn is_caught(words: &str, needs_logs: bool, spoil: impl Fn(&mut Transaction) -> bool) {
    let mut tried = 0;
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let mut run = Run::new(rng);
        let place = rng.usize(..run.history.len() - 50);
        let mut spoilt = run.history[place].clone();
        let [change] = &spoilt.changes.clone()[..] else { continue };
        let mut earlier = run.history[..=place].iter().flat_map(|transaction| &transaction.changes).rev();
        let creation =
            earlier.find(|other| other.path == change.path && matches!(other.effect, Effect::Create { .. }));
        if matches!(creation.unwrap().effect, Effect::Create { is_ephemeral: true, .. })
            || !spoil(&mut spoilt)
        {
            continue;
        }
        for later in &mut run.history[place + 1..] {
            later.changes.retain(|other| other.path != change.path);
        }
        let mut applied = run.history.clone();
        applied[place] = spoilt;
        let mut ensemble = run.ensemble(&applied, rng);
        // The third server's dropped tails may touch the znode, which leaves it unknown.
        ensemble.servers.remove(&3);
        let found = faults(&run, &ensemble, true);
        let [Difference { servers, message, .. }] = &found[..] else { panic!("seed {seed}: {found:?}") };
        assert!(
            servers[0] == 1 && message.contains(&words.replace("PATH", &change.path)),
            "seed {seed}: {found:?}"
        );
        if !needs_logs {
            thin(&mut ensemble, 0.0, 1.0, rng);
            assert!(
                faults(&run, &ensemble, true).iter().any(|fault| fault.message.contains(&change.path)),
                "seed {seed}"
            );
        }
        tried += 1;
    }
    assert!(tried > 15, "only {tried} runs had such a transaction");
}

fn skip(is_chosen: fn(Effect) -> bool) -> impl Fn(&mut Transaction) -> bool {
    move |transaction| transaction.changes.pop().is_some_and(|change| is_chosen(change.effect))
}

#[test]
fn a_skipped_transaction_is_found() {
    is_caught("lacks PATH,", true, skip(|effect| matches!(effect, Effect::Create { .. })));
    is_caught("still has PATH,", true, skip(|effect| effect == Effect::Delete));
    is_caught("lacks the write to PATH ", false, skip(|effect| matches!(effect, Effect::SetData(_))));
    is_caught("has another ACL on PATH", true, skip(|effect| matches!(effect, Effect::SetAcl(_))));
}

#[test]
fn other_data_are_found() {
    is_caught("has other data in PATH ", false, |transaction| match &mut transaction.changes[0].effect {
        Effect::Create { data, .. } | Effect::SetData(data) => {
            *data ^= 1;
            true
        }
        _ => false,
    });
}
