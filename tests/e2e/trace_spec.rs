//! Specs that read their log themselves.
