//! A snapshot: a header, the sessions, a table of ACLs, the znodes, and a seal.
//!
//! A seal is the Adler-32 checksum of all before it, and the string `/`. From 3.6 on a digest may
//! follow, and from 3.9 on the last zxid, each with a seal of its own.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, Read};

use tlatrace_traces::zookeeper::{Epoch, Snapshot, Stored, Znode, Zxid};

use super::jute::{self, Fields, OPEN_ACL, checksum, data_checksum};
use super::snappy;
use crate::input::{Source, Stream};
use crate::{ReadError, limits};

pub(in crate::zookeeper) const SNAPSHOT_MAGIC: &[u8] = b"ZKSN";
/// The path that ends the znodes, and a seal.
const END: &[u8] = b"/";
const SEAL_BYTES: usize = 13;
/// The lengths of the digest and of the last zxid. Each starts with a zxid.
const TRAILER_BYTES: [usize; 2] = [20, 8];
/// What a container has in place of an owner, and how the same field of a TTL node begins.
const CONTAINER: u64 = 1 << 63;
const TTL_PREFIX: u64 = 0xff_0000;

/// What is wrong with a snapshot, as the rest of a sentence about it.
type Checked<T> = Result<T, String>;

pub(super) fn read(source: &Source, zxid: Zxid) -> Result<Snapshot, ReadError> {
    let blank = || Snapshot::new(source.name(), zxid);
    let mut snapshot = blank();
    match summarise(source.raw()?, &mut snapshot) {
        Ok(()) => {
            let source = source.without_progress();
            snapshot.znodes = Stored::new(move || {
                let mut reader = source.raw().ok().and_then(|stream| Reader::new(stream).ok());
                std::iter::from_fn(move || {
                    let Reader { window, acls } = reader.as_mut()?;
                    window.next(|fields| Some(node(fields)?.map(|node| node.znode(acls)))).ok()?
                })
                .fuse()
            });
        }
        Err(reason) => {
            snapshot = blank();
            snapshot.invalid = Some(reason);
        }
    }
    Ok(snapshot)
}

fn summarise(stream: Stream, snapshot: &mut Snapshot) -> Checked<()> {
    let mut window = Reader::new(stream)?.window;
    let mut mentions: BTreeMap<Epoch, Zxid> = BTreeMap::new();
    let mut note = |node: Node<'_>| {
        // Each server writes this znode by itself, with the zxid of the last `reconfig` that it heard of.
        if node.path == b"/zookeeper/config" {
            snapshot.config = (!node.data.is_empty()).then(|| String::from_utf8_lossy(node.data).into());
        } else {
            for zxid in [node.created, node.modified, node.children_changed] {
                let last = mentions.entry(zxid.epoch()).or_default();
                *last = zxid.max(*last);
            }
        }
        snapshot.size += 1;
    };
    while window.next(|fields| Some(node(fields)?.map(&mut note)))?.is_some() {}
    snapshot.mentions = mentions.into_values().filter(|&zxid| zxid.0.cast_signed() > 0).collect();
    window.seal()?;
    let mut trailers = TRAILER_BYTES.into_iter();
    while let left @ 1.. = window.left(TRAILER_BYTES.iter().map(|length| length + SEAL_BYTES).sum())? {
        let length = trailers.find(|length| length + SEAL_BYTES <= left).ok_or("has a broken end")?;
        let zxid = Zxid(window.next(|fields| Fields(fields.bytes(length)?).long())?);
        window.seal()?;
        // A digest is of the last transaction applied, which may be none, or older than a new epoch.
        let is_known = zxid >= snapshot.zxid && zxid.0.cast_signed() > 0;
        snapshot.finished = snapshot.finished.max(is_known.then_some(zxid));
    }
    Ok(())
}

/// A snapshot that has been read up to a znode.
struct Reader {
    window: Window,
    acls: HashMap<u64, u32>,
}

impl Reader {
    fn new(stream: Stream) -> Checked<Reader> {
        let mut window = Window::new(snappy::uncompressed(stream).map_err(unreadable)?);
        if window.left(1)? == 0 {
            return Err("is empty".to_owned());
        }
        if !window.next(|fields| Some(fields.bytes(16)?.starts_with(SNAPSHOT_MAGIC)))? {
            return Err("does not start with ZKSN".to_owned());
        }
        for _session in 0..window.next(|fields| fields.length())? {
            window.next(|fields| fields.long().and(fields.int()))?;
        }
        let mut acls = HashMap::from([(u64::MAX, checksum(OPEN_ACL))]);
        for _ in 0..window.next(|fields| fields.length())? {
            acls.extend([window.next(|fields| Some((fields.long()?, checksum(fields.acl()?))))?]);
        }
        Ok(Reader { window, acls })
    }
}

struct Node<'a> {
    path: &'a [u8],
    data: &'a [u8],
    acl: u64,
    created: Zxid,
    modified: Zxid,
    version: i32,
    owner: u64,
    children_changed: Zxid,
}

/// Reads a znode, or the mark that follows the last.
fn node<'a>(fields: &mut Fields<'a>) -> Option<Option<Node<'a>>> {
    let path = fields.buffer()?;
    if path == END {
        return Some(None);
    }
    let (data, acl) = (fields.buffer()?, fields.long()?);
    let (created, modified, _times) = (Zxid(fields.long()?), Zxid(fields.long()?), fields.bytes(16)?);
    let (version, _other_versions) = (fields.int()?, fields.bytes(8)?);
    let (owner, children_changed) = (fields.long()?, Zxid(fields.long()?));
    Some(Some(Node { path, data, acl, created, modified, version, owner, children_changed }))
}

impl Node<'_> {
    fn znode(&self, acls: &HashMap<u64, u32>) -> Znode {
        let mut znode = Znode::default();
        (znode.path, znode.created, znode.modified) = (jute::path(self.path), self.created, self.modified);
        znode.data = data_checksum(self.data, self.version);
        znode.acl = acls.get(&self.acl).copied();
        znode.owner =
            Some(self.owner).filter(|&owner| ![0, CONTAINER].contains(&owner) && owner >> 40 != TTL_PREFIX);
        znode
    }
}

/// The part of a stream that is being read, and the checksum of what came before it.
struct Window {
    stream: Stream,
    bytes: Vec<u8>,
    /// How many of `bytes` have been read.
    used: usize,
    adler: adler2::Adler32,
}

impl Window {
    fn new(stream: Stream) -> Window {
        Window { stream, bytes: Vec::new(), used: 0, adler: adler2::Adler32::new() }
    }

    /// Reads some fields. `read` starts again with more bytes for as long as it lacks any.
    fn next<T>(&mut self, mut read: impl FnMut(&mut Fields<'_>) -> Option<T>) -> Checked<T> {
        loop {
            let mut fields = Fields(&self.bytes[self.used..]);
            if let Some(value) = read(&mut fields) {
                self.used = self.bytes.len() - fields.0.len();
                return Ok(value);
            }
            let had = self.bytes.len() - self.used;
            if had > limits::VALUE_BYTES {
                return Err(format!("has a field longer than {}", limits::in_mebibytes(limits::VALUE_BYTES)));
            }
            if self.left(had * 2 + 1)? == had {
                return Err("is cut short".to_owned());
            }
        }
    }

    /// How many bytes are at hand, which are at least `wanted` unless the stream ends first.
    fn left(&mut self, wanted: usize) -> Checked<usize> {
        if self.bytes.len() - self.used < wanted {
            self.drop_used();
            let more = wanted.max(64 << 10) as u64;
            self.stream.by_ref().take(more).read_to_end(&mut self.bytes).map_err(unreadable)?;
        }
        Ok(self.bytes.len() - self.used)
    }

    fn drop_used(&mut self) {
        self.adler.write_slice(&self.bytes[..self.used]);
        self.bytes.drain(..std::mem::take(&mut self.used));
    }

    fn seal(&mut self) -> Checked<()> {
        self.drop_used();
        let sum = u64::from(self.adler.checksum());
        let is_sound = self.next(|fields| Some((fields.long()?, fields.buffer()?) == (sum, END)))?;
        if is_sound { Ok(()) } else { Err("fails its checksum".to_owned()) }
    }
}

fn unreadable(error: io::Error) -> String {
    format!("cannot be read: {error}")
}
