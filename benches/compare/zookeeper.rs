//! ZooKeeper's logs: three servers in the wording of 3.8, whose leader changes with every epoch.

use std::fmt::Arguments;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::Options;
use crate::measure::{Cost, against_reading, create, growth, tlatrace, whole};
use crate::table::Table;

const SERVERS: [u64; 3] = [1, 2, 3];
/// What one client's visit adds to the logs of all three servers, and one write at DEBUG level.
const VISIT_BYTES: u64 = 1550;
const WRITE_BYTES: u64 = 2400;

/// What the ensemble does in each epoch.
#[derive(Clone, Copy, Default)]
struct Load {
    epochs: u64,
    visits: u64,
    logged_writes: u64,
}

pub fn run(options: &Options, folder: &Path, table: &mut Table) -> Result<()> {
    let (bytes, epochs) = (options.zookeeper_megabytes * 1_000_000, 100);
    let (cost, files) =
        check(folder, Load { epochs, visits: bytes / epochs / VISIT_BYTES, logged_writes: 0 })?;
    let work = format!("{} MB of client traffic, {epochs} elections", whole(megabytes(&files)?));
    table.add(&work, cost, &against_reading(cost, &files)?);

    let (cost, files) =
        check(folder, Load { epochs, visits: 0, logged_writes: bytes / epochs / WRITE_BYTES })?;
    let work = format!("{} MB of writes at DEBUG level, {epochs} elections", whole(megabytes(&files)?));
    table.add(&work, cost, &against_reading(cost, &files)?);

    let mut fewer = None;
    for epochs in [100, 1_000, 10_000] {
        let (cost, _) = check(folder, Load { epochs, ..Load::default() })?;
        let comparison = fewer.replace(cost).map(|fewer| growth(fewer, cost)).unwrap_or_default();
        table.add(&format!("{} elections of a million transactions each", whole(epochs)), cost, &comparison);
    }
    Ok(())
}

fn check(folder: &Path, load: Load) -> Result<(Cost, Vec<PathBuf>)> {
    let write = |id| create(folder.join(format!("zk{id}.log")), |out| Log { out, id, lines: 0 }.write(load));
    let files = SERVERS.into_iter().map(write).collect::<Result<_>>()?;
    Ok((tlatrace(folder, &["check", "."], 0, &format!("\n  {} ", load.epochs))?, files))
}

fn megabytes(files: &[PathBuf]) -> io::Result<u64> {
    Ok(files.iter().map(|file| Ok(file.metadata()?.len())).sum::<io::Result<u64>>()? / 1_000_000)
}

/// One server's log.
struct Log<W> {
    out: W,
    id: u64,
    lines: u64,
}

macro_rules! log {
    ($log:expr, $level:ident, $thread:expr, $($message:tt)+) => {
        $log.line(stringify!($level), $thread, format_args!($($message)+))?
    };
}

const PEER: &str = "QuorumPeer(plain=10.0.0.1:2181)(secure=disabled):QuorumPeer@1455";
const HANDLER: &str = "LearnerHandler-/10.0.0.2:57044:LearnerHandler@805";
const CLIENT: &str = "NIOWorkerThread-3:ZooKeeperServer@1079";

impl<W: Write> Log<W> {
    fn line(&mut self, level: &str, thread: &str, message: Arguments<'_>) -> io::Result<()> {
        self.lines += 1;
        let (id, seconds, millis) = (self.id, self.lines / 1000, self.lines % 1000);
        let (hour, minute, second) = (seconds / 3600, seconds / 60 % 60, seconds % 60);
        writeln!(
            self.out,
            "2026-01-02 {hour:02}:{minute:02}:{second:02},{millis:03} [myid:{id}] - {level:5} [{thread}] - {message}"
        )
    }

    fn write(mut self, load: Load) -> io::Result<()> {
        let writes = if load.logged_writes > 0 { load.logged_writes } else { 1_000_000 };
        // Each server in turn logs one transaction more than the others, and so wins the next election.
        let leader_of = |epoch: u64| SERVERS[epoch as usize % SERVERS.len()];
        let last = |id, epoch: u64| {
            if epoch == 0 { 0 } else { (epoch << 32) + writes - u64::from(id != leader_of(epoch + 1)) }
        };
        let id = self.id;
        log!(self, INFO, "main:QuorumPeerMain@152", "Starting quorum peer, myid={id}");
        for epoch in 1..=load.epochs {
            let leader = if epoch == 1 { 3 } else { leader_of(epoch) };
            self.elect(epoch, leader, |id| last(id, epoch - 1))?;
            for counter in 1..=load.logged_writes {
                self.transaction((epoch << 32) + counter, leader, counter < writes)?;
            }
            (0..load.visits).try_for_each(|visit| self.visit(visit))?;
        }
        Ok(())
    }

    fn elect(&mut self, epoch: u64, leader: u64, last: impl Fn(u64) -> u64) -> io::Result<()> {
        let (id, base) = (self.id, last(leader));
        log!(self, INFO, PEER, "LOOKING");
        log!(self, INFO, PEER, "New election. My id = {id}, proposed zxid={:#x}", last(id));
        for (from, backed) in [(id, id)]
            .into_iter()
            .chain(SERVERS.map(|from| (from, from)))
            .chain(SERVERS.map(|from| (from, leader)))
        {
            log!(
                self,
                INFO,
                "WorkerReceiver:FastLeaderElection$Messenger$WorkerReceiver@391",
                "Notification: my state:LOOKING; n.sid:{from}, n.state:LOOKING, n.leader:{backed}, n.round:{epoch:#x}, \
                 n.peerEpoch:{:#x}, n.zxid:{:#x}, message format version:0x2, n.config version:0x0",
                epoch - 1,
                last(backed)
            );
        }
        if id != leader {
            log!(self, INFO, PEER, "FOLLOWING");
            log!(self, INFO, PEER, "Getting a diff from the leader {base:#x}");
            log!(self, INFO, PEER, "Learner received NEWLEADER message");
            log!(self, INFO, PEER, "Learner received UPTODATE message");
            return Ok(());
        }
        log!(self, INFO, PEER, "LEADING");
        for learner in SERVERS.into_iter().filter(|&learner| learner != id) {
            log!(
                self,
                INFO,
                HANDLER,
                "Synchronizing with Learner sid: {learner} maxCommittedLog={base:#x} minCommittedLog=0x0 \
                 lastProcessedZxid={base:#x} peerLastZxid={:#x}",
                last(learner)
            );
        }
        log!(
            self,
            INFO,
            PEER,
            "Have quorum of supporters, sids: [[{id}, {}]]; starting up and setting last processed zxid: {:#x}",
            id % 3 + 1,
            epoch << 32
        );
        Ok(())
    }

    fn transaction(&mut self, zxid: u64, leader: u64, is_committed: bool) -> io::Result<()> {
        let request = format!(
            "sessionid:0x300000477ef0000 type:create2 cxid:{:#x} zxid:{zxid:#x} txntype:15 reqpath:n/a",
            zxid as u32
        );
        if self.id == leader {
            log!(
                self,
                DEBUG,
                "ProcessThread(sid:3 cport:-1)::CommitProcessor@607",
                "Processing request:: {request}"
            );
            log!(self, DEBUG, "ProcessThread(sid:3 cport:-1)::Leader@1273", "Proposing:: {request}");
        }
        if is_committed {
            log!(self, DEBUG, PEER, "Committing request:: {request}");
            log!(
                self,
                DEBUG,
                "CommitProcessor:3:FinalRequestProcessor@148",
                "Processing request:: {request}"
            );
            log!(
                self,
                DEBUG,
                "CommitProcessor:3:DataTree@1826",
                "Digests are matching for Zxid: {zxid:x}, Digest in log and actual tree: 16641792066"
            );
        }
        Ok(())
    }

    fn visit(&mut self, visit: u64) -> io::Result<()> {
        let (session, port) = (0x300_0004_77ef_0000 + visit, 10_000 + visit % 50_000);
        log!(self, INFO, CLIENT, "Client attempting to establish new session at /10.0.1.7:{port}");
        log!(
            self,
            INFO,
            CLIENT,
            "Established session {session:#x} with negotiated timeout 30000 for client /10.0.1.7:{port}"
        );
        log!(
            self,
            INFO,
            CLIENT,
            "Closed socket connection for client /10.0.1.7:{port} which had sessionid {session:#x}"
        );
        Ok(())
    }
}
