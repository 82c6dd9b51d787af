//! Whether the servers have the same data at the same zxid.
