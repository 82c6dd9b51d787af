//! Jute, ZooKeeper's encoding: big-endian numbers, and lengths in front of strings and lists.

/// The fields that are still to be read. Each method gives `None` if its field is not all there.
pub(super) struct Fields<'a>(pub &'a [u8]);

/// The ACL of a znode that has none of its own: every permission, for `world:anyone`.
pub(super) const OPEN_ACL: &[u8] = b"\0\0\0\x01\0\0\0\x1f\0\0\0\x05world\0\0\0\x06anyone";

impl<'a> Fields<'a> {
    pub fn bytes(&mut self, count: usize) -> Option<&'a [u8]> {
        self.0.split_off(..count)
    }

    pub fn int(&mut self) -> Option<i32> {
        Some(i32::from_be_bytes(self.bytes(4)?.try_into().ok()?))
    }

    pub fn long(&mut self) -> Option<u64> {
        Some(u64::from_be_bytes(self.bytes(8)?.try_into().ok()?))
    }

    /// The length of a list or buffer. A null one counts as empty.
    pub fn length(&mut self) -> Option<usize> {
        match self.int()? {
            -1 => Some(0),
            length => length.try_into().ok(),
        }
    }

    /// A buffer or a string.
    pub fn buffer(&mut self) -> Option<&'a [u8]> {
        let length = self.length()?;
        self.bytes(length)
    }

    /// A list of permissions, each with a scheme and an id, as it is encoded.
    pub fn acl(&mut self) -> Option<&'a [u8]> {
        let start = self.0;
        for _ in 0..self.length()? {
            self.int()?;
            self.buffer()?;
            self.buffer()?;
        }
        Some(self.since(start))
    }

    /// What has been read since `start` was still to be.
    pub fn since(&self, start: &'a [u8]) -> &'a [u8] {
        &start[..start.len() - self.0.len()]
    }
}

pub(in crate::zookeeper) fn checksum(bytes: &[u8]) -> u32 {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum()
}

/// What stands for a znode's data, in a snapshot and in a transaction alike.
pub(super) fn data_checksum(data: &[u8], version: i32) -> u32 {
    checksum(data).wrapping_add(version.cast_unsigned().wrapping_mul(0x9e37_79b1))
}

/// A path as clients write it. ZooKeeper stores the root's as an empty string.
pub(super) fn path(bytes: &[u8]) -> String {
    if bytes.is_empty() { "/".to_owned() } else { String::from_utf8_lossy(bytes).into_owned() }
}
