//! One transaction: a header, a body that depends on its type, and from 3.6 on perhaps a digest.
//!
//! Each server encodes its own copy. Releases before 3.6 leave out the digest and the paths of a
//! `closeSession`, and applying a failed `multi` overwrites the types of its parts, so none of
//! these counts as content.

use tlatrace_traces::zookeeper::{Change, Content, Effect, Transaction, Zxid};

use super::jute::{self, Fields, checksum, data_checksum};

const HEADER_BYTES: usize = 32;
/// A version and a hash of the data tree.
const DIGEST_BYTES: usize = 12;

const CLOSE_SESSION: i32 = -11;
const CREATE_SESSION: i32 = -10;
const ERROR: i32 = -1;
const CREATE: i32 = 1;
const DELETE: i32 = 2;
const SET_DATA: i32 = 5;
const SET_ACL: i32 = 7;
const CHECK: i32 = 13;
const MULTI: i32 = 14;
const CREATE_2: i32 = 15;
const RECONFIG: i32 = 16;
const CREATE_CONTAINER: i32 = 19;
const DELETE_CONTAINER: i32 = 20;
const CREATE_TTL: i32 = 21;

/// A transaction whose header has been read.
pub(super) struct Record<'a> {
    pub zxid: Zxid,
    session: u64,
    cxid: u32,
    kind: i32,
    bytes: &'a [u8],
}

/// A change to a znode, before any checksum is spent on it.
enum Write<'a> {
    Create { data: &'a [u8], acl: &'a [u8], is_ephemeral: bool },
    SetData { data: &'a [u8], version: i32 },
    SetAcl(&'a [u8]),
    Delete,
}

type Visit<'v, 'a> = &'v mut dyn FnMut(&'a [u8], Write<'a>);

impl<'a> Record<'a> {
    pub fn new(bytes: &'a [u8]) -> Option<Record<'a>> {
        let fields = &mut Fields(bytes);
        let (session, cxid, zxid) = (fields.long()?, fields.int()?.cast_unsigned(), Zxid(fields.long()?));
        let (_time, kind) = (fields.long()?, fields.int()?);
        Some(Record { zxid, session, cxid, kind, bytes })
    }

    /// Its checksums, given that it is record `number` of its file.
    pub fn content(&self, number: u32) -> Content {
        let (whole, without_digest) = match self.decode(&mut |_, _| ()) {
            Some((_, length)) => {
                let sum = checksum(&self.bytes[..HEADER_BYTES + length]);
                (sum, sum)
            }
            None => (checksum(self.bytes), checksum(&self.bytes[..self.bytes.len() - DIGEST_BYTES])),
        };
        let request = request_checksum(self.session, self.cxid, self.kind);
        Content { line: number, request, whole, without_digest }
    }

    /// The membership that it sets, if it is a `reconfig`.
    pub fn config(&self) -> Option<&'a [u8]> {
        let mut fields = Some(self.body()).filter(|_| self.kind == RECONFIG)?;
        fields.buffer().and(fields.buffer())
    }

    pub fn transaction(&self) -> Transaction {
        let mut changes = Vec::new();
        let decoded =
            self.decode(&mut |path, write| changes.push(Change::new(jute::path(path), write.effect())));
        let mut transaction = Transaction::default();
        (transaction.zxid, transaction.session) = (self.zxid, self.session);
        (transaction.op, transaction.changes) =
            decoded.map_or((Transaction::UNKNOWN, Vec::new()), |(op, _)| (op, changes));
        transaction
    }

    fn body(&self) -> Fields<'a> {
        Fields(&self.bytes[HEADER_BYTES..])
    }

    /// Visits its changes. Gives its type's name, and how many bytes of its body are content.
    fn decode(&self, visit: Visit<'_, 'a>) -> Option<(&'static str, usize)> {
        let (mut fields, start) = (self.body(), self.body().0);
        let op = match self.kind {
            CREATE_SESSION => fields.int().and(Some("createSession"))?,
            CLOSE_SESSION => {
                // A digest with no paths in front of it is too short to be read as paths.
                let paths = |mut fields: Fields<'a>| -> Option<Vec<_>> {
                    (0..fields.length()?).map(|_| fields.buffer()).collect()
                };
                paths(self.body()).into_iter().flatten().for_each(|path| visit(path, Write::Delete));
                "closeSession"
            }
            MULTI => {
                let count = fields.length()?;
                let parts = (0..count).map(|_| Some((fields.int()?, fields.buffer()?)));
                let parts: Vec<_> = parts.collect::<Option<_>>()?;
                if parts.iter().any(|&(kind, _)| kind == ERROR) {
                    return Some(("multi", size_of::<i32>()));
                }
                for (kind, body) in parts {
                    operation(kind, &mut Fields(body), visit)?;
                }
                "multi"
            }
            kind => operation(kind, &mut fields, visit)?,
        };
        Some((op, fields.since(start).len()))
    }
}

/// Reads a body that may stand alone or in a `multi`, and gives its type's name.
fn operation<'a>(kind: i32, fields: &mut Fields<'a>, visit: Visit<'_, 'a>) -> Option<&'static str> {
    if kind == ERROR {
        return fields.int().and(Some("error"));
    }
    let path = fields.buffer()?;
    let (op, write) = match kind {
        CREATE | CREATE_2 => ("create", create(kind, fields)?),
        CREATE_CONTAINER => ("createContainer", create(kind, fields)?),
        CREATE_TTL => ("createTTL", create(kind, fields)?),
        DELETE => ("delete", Write::Delete),
        DELETE_CONTAINER => ("deleteContainer", Write::Delete),
        SET_DATA => ("setData", Write::SetData { data: fields.buffer()?, version: fields.int()? }),
        RECONFIG => ("reconfig", Write::SetData { data: fields.buffer()?, version: fields.int()? }),
        SET_ACL => ("setACL", Write::SetAcl(fields.acl().filter(|_| fields.int().is_some())?)),
        CHECK => return fields.int().and(Some("check")),
        _ => return None,
    };
    visit(path, write);
    Some(op)
}

fn create<'a>(kind: i32, fields: &mut Fields<'a>) -> Option<Write<'a>> {
    let (data, acl) = (fields.buffer()?, fields.acl()?);
    let is_ephemeral = matches!(kind, CREATE | CREATE_2) && fields.bytes(1)? != [0];
    let _children_of_parent = fields.int()?;
    if kind == CREATE_TTL {
        fields.long()?;
    }
    Some(Write::Create { data, acl, is_ephemeral })
}

impl Write<'_> {
    fn effect(self) -> Effect {
        match self {
            Write::Create { data, acl, is_ephemeral } => {
                Effect::Create { data: data_checksum(data, 0), acl: checksum(acl), is_ephemeral }
            }
            Write::SetData { data, version } => Effect::SetData(data_checksum(data, version)),
            Write::SetAcl(acl) => Effect::SetAcl(checksum(acl)),
            Write::Delete => Effect::Delete,
        }
    }
}

pub(in crate::zookeeper) fn request_checksum(session: u64, cxid: u32, kind: i32) -> u32 {
    let packed = u128::from(session) << 64 | u128::from(cxid) << 32 | u128::from(kind.cast_unsigned());
    checksum(&packed.to_be_bytes())
}
