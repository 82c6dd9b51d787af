//! The results of `diff`, in each format.

mod comparison;
mod groups;
mod html;
mod json;
mod text;

pub use comparison::Comparison;
pub use groups::Groups;
