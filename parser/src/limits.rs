//! Bounds on what a file may hold. They are far above real use, and exist so that bad input
//! ends in an error, within seconds and in bounded memory.

/// The bytes in one line of text. A JSON trace may be one line of any length.
pub const LINE_BYTES: usize = 64 << 20;

/// The bytes in a file that is read whole, such as a spec.
pub const TEXT_BYTES: usize = 64 << 20;

/// The bytes in the text of one state or event, and so of one value.
pub const VALUE_BYTES: usize = 32 << 20;

/// How deeply sets, sequences, records and functions may nest.
pub const NESTING: usize = 200;

/// How deeply a spec's expressions may nest, counting each operator of a chain like `a @@ b @@ c`.
pub const EXPRESSION_NESTING: usize = 2000;

/// The integers that the intervals (`1..5`) of one state may stand for, in all.
pub const INTERVAL_ELEMENTS: usize = 4_000_000;

/// The integers that the intervals of one file may stand for, counting only intervals of more than
/// a thousand, and a variable's only when its text changes.
pub const LARGE_INTERVAL_ELEMENTS: usize = 40_000_000;

/// The memory that xz or zstd data may ask of its decoder.
pub const WINDOW_BYTES: usize = 1 << 30;

/// How deeply archives may lie in one another.
pub const ARCHIVE_NESTING: usize = 4;

/// The entries of an archive, with those of the archives in it.
pub const ARCHIVE_ENTRIES: usize = 100_000;

/// An archive may unpack to this many bytes, and to [`ARCHIVE_EXPANSION`] times its size more.
pub const ARCHIVE_BYTES: u64 = 1 << 30;

/// See [`ARCHIVE_BYTES`].
pub const ARCHIVE_EXPANSION: u64 = 200;

/// The memory that an archive's files may take, packed as they are held.
pub const ARCHIVE_HELD_BYTES: usize = u32::MAX as usize;

/// The processes of a run that is read through a map.
pub const PROCESSES: usize = 1000;

/// A limit in bytes, for a message.
pub(crate) fn in_mebibytes(bytes: usize) -> String {
    format!("{} MiB", bytes >> 20)
}
