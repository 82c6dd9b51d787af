//! The `tlatrace` command: arguments, files and reports.

fn main() {}
