//! A model's properties.
