//! `tlatrace shrink`.
