//! A program's own logs, through a map.
