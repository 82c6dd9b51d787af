//! Snapshots, and the data trees that they and the transaction logs make.

use std::fs;

use fastrand::Rng;
use tlatrace_parser::input::Source;
use tlatrace_parser::zookeeper as parser;
use tlatrace_traces::zookeeper::Snapshot;

use crate::support::{fixture, tlatrace};

/// One snapshot in each of ZooKeeper's encodings, with its name.
fn encodings() -> Vec<(String, Vec<u8>)> {
    let compressed = fs::read_dir(fixture("zookeeper/snapshots")).unwrap().map(|entry| entry.unwrap().path());
    let paths = compressed.chain([fixture("zookeeper/trunc/zk3/version-2/snapshot.100000008").into()]);
    paths
        .map(|path| (path.file_name().unwrap().to_str().unwrap().to_owned(), fs::read(path).unwrap()))
        .collect()
}

fn read(name: &str, bytes: Vec<u8>) -> Option<Snapshot> {
    let file = parser::read(&Source::bytes(&format!("zk1/version-2/{name}"), bytes)).ok()?;
    parser::assemble(vec![file], &[]).ok()?.servers.remove(&1)?.disk.snapshot_files.pop()
}

#[test]
fn plain_gzip_and_snappy_are_read() {
    assert_eq!(encodings().len(), 3);
    for (name, bytes) in encodings() {
        let snapshot = read(&name, bytes).unwrap();
        assert_eq!(snapshot.invalid, None, "{name}");
        let paths: Vec<String> = snapshot.znodes.read().map(|znode| znode.path).collect();
        assert!(paths.contains(&"/w1".to_owned()) && paths.len() == snapshot.size, "{name}: {paths:?}");
    }
}

#[test]
fn a_damaged_snapshot_never_passes_for_another_tree() {
    for (name, whole) in encodings() {
        let znodes = read(&name, whole.clone()).unwrap().znodes;
        let mut refused = 0;
        for seed in 0..1000 {
            let (mut random, mut bytes) = (Rng::with_seed(seed), whole.clone());
            (0..random.usize(1..3)).for_each(|_| bytes[random.usize(..whole.len())] ^= 1 << random.u8(..8));
            bytes.truncate(random.usize(..4 * whole.len()));
            match read(&name, bytes).filter(Snapshot::is_valid) {
                Some(snapshot) => assert!(snapshot.znodes == znodes, "{name} {seed}"),
                None => refused += 1,
            }
        }
        assert!(refused > 800, "{name}: {refused}");
    }
}

#[test]
fn a_tree_that_lacks_a_logged_write_fails_with_digests_off() {
    let folder = fixture("zookeeper/planted/logged_not_applied");
    tlatrace(["check", &folder]).exits(1).says("the data tree of server 1 lacks /w8");
    super::recording::Recording::in_folder(&folder).check().exits(0);
}
