//! The one place where bytes become text.
//!
//! Compression, byte-order marks, UTF-16 and line ends are told from the content and undone here,
//! so every reader sees UTF-8 lines. Bytes that are not UTF-8 become U+FFFD: they do no harm in a
//! line that is skipped, and a reader can refuse them where they would change a value.

pub mod archive;
mod block;
mod compression;
mod decode;
mod lines;
mod source;
mod stream;
mod tail;

pub use block::Block;
pub use lines::Lines;
pub use source::Source;
pub use stream::Stream;
pub use tail::{Tail, Watch};
