//! Logs that a test writes line by line, and the means to read a diagnosis.

use serde_json::{Value, json};

use crate::support::{Run, Scratch, tlatrace};

pub const REFUSED: &str = "java.net.ConnectException: Connection refused";

/// One server's log in the layout of 3.8, from 03:00 on.
#[derive(Clone)]
pub struct Log {
    pub id: u64,
    pub text: String,
    millis: u64,
}

impl Log {
    pub fn new(id: u64) -> Log {
        Log { id, text: String::new(), millis: 0 }
    }

    /// Goes on at so many seconds after 03:00.
    pub fn at(self, seconds: u64) -> Log {
        Log { millis: seconds * 1000, ..self }
    }

    fn line(mut self, level: &str, message: &str) -> Log {
        let (id, seconds, millis) = (self.id, self.millis / 1000, self.millis % 1000);
        let time =
            format!("{:02}:{:02}:{:02},{millis:03}", 3 + seconds / 3600, seconds / 60 % 60, seconds % 60);
        self.text += &format!("2026-01-02 {time} [myid:{id}] - {level:5} [main:Server@1] - {message}\n");
        Log { millis: self.millis + 1, ..self }
    }

    pub fn info(self, message: &str) -> Log {
        self.line("INFO", message)
    }

    /// A warning, with the lines of its stack trace if it has one.
    pub fn warn(self, message: &str, trace: &str) -> Log {
        self.line("WARN", format!("{message}\n{trace}").trim_end())
    }

    pub fn starts(self, release: &str) -> Log {
        let id = self.id;
        self.info("Reading configuration from: /conf/zoo.cfg")
            .info(&format!("Starting quorum peer, myid={id}"))
            .info(&format!("Server environment:zookeeper.version={release}-abcdef, built on 2026-01-01"))
    }

    pub fn stands(self, zxid: u64) -> Log {
        let id = self.id;
        self.info("LOOKING").info(&format!("New election. My id = {id}, proposed zxid={zxid:#x}"))
    }

    pub fn hears(self, from: u64, state: &str, leader: u64, epoch: u32, zxid: u64) -> Log {
        self.info(&format!(
            "Notification: my state:LOOKING; n.sid:{from}, n.state:{state}, n.leader:{leader}, n.round:0x1, \
             n.peerEpoch:{epoch:#x}, n.zxid:{zxid:#x}, message format version:0x2, n.config version:0x0"
        ))
    }

    pub fn misses(self, peer: u64, trace: &str) -> Log {
        self.warn(
            &format!("Cannot open channel to {peer} at election address zk{peer}/10.0.0.{peer}:3888"),
            trace,
        )
    }

    /// The start of a server of three, and its part in the first epoch, which server 3 leads.
    pub fn founder(id: u64, release: &str) -> Log {
        let log =
            Log::new(id).starts(release).info(&format!("My election bind port: /10.0.0.{id}:3888")).stands(0);
        let log = (1..=3).fold(log, |log, from| log.hears(from, "LOOKING", 3, 0, 0));
        if id != 3 {
            let log = log.info("FOLLOWING").info("Getting a diff from the leader 0x0");
            return log.info("Learner received NEWLEADER message").info("Learner received UPTODATE message");
        }
        let log = [1, 2].into_iter().fold(log.info("LEADING"), |log, id| {
            log.info(&format!(
                "Synchronizing with Learner sid: {id} maxCommittedLog=0x0 minCommittedLog=0x0 lastProcessedZxid=0x0 \
                 peerLastZxid=0x0"
            ))
        });
        log.info("Have quorum of supporters, sids: [[1, 3]]; starting up and setting last processed zxid: 0x100000000")
    }
}

pub fn founders() -> [Log; 3] {
    [1, 2, 3].map(|id| Log::founder(id, "3.8.0"))
}

pub fn run(logs: &[Log], options: &[&str]) -> Run {
    let scratch = Scratch::new();
    for (log, letter) in logs.iter().zip('a'..) {
        scratch.write(&format!("host-{letter}/zookeeper.log"), &log.text);
    }
    tlatrace(["check", &scratch.path("")].iter().chain(options))
}

pub fn result(logs: &[Log]) -> Value {
    run(logs, &["--format", "json"]).result()
}

pub fn result_of(path: &str) -> Value {
    tlatrace(["check", "--format", "json", path]).result()
}

/// Asserts the first cause's kind and servers and whether it is ongoing, and returns its message.
#[track_caller]
pub fn leads_with(result: &Value, cause: &str, servers: &[u64], is_ongoing: bool) -> String {
    let first = &result["diagnosis"][0];
    let found = json!([first["cause"], first["servers"], first["ongoing"]]);
    assert_eq!(found, json!([cause, servers, is_ongoing]), "{:#}", result["diagnosis"]);
    first["message"].as_str().unwrap().to_owned()
}

/// The causes for which `key` has this value.
pub fn causes_with(result: &Value, key: &str, value: impl Into<Value>) -> Vec<Value> {
    let (all, value) = (result["diagnosis"].as_array().unwrap_or_else(|| panic!("{result:#}")), value.into());
    all.iter().filter(|cause| cause[key] == value).cloned().collect()
}

#[track_caller]
pub fn has_nothing_ongoing(result: &Value) {
    assert_eq!(causes_with(result, "ongoing", true), Vec::<Value>::new(), "{}", result["input"]);
}
