//! The last stage: results, and their text in each format.

pub mod coverage;
pub mod diff;
pub mod ensemble;
mod github;
mod html;
mod json;
mod junit;
pub mod news;
pub mod outcome;
pub mod steps;
pub mod summary;
mod text;
pub mod timeline;

use anyhow::Result;

use crate::terminal;
use outcome::Status;
use summary::Summary;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
    /// JUnit XML
    Junit,
    /// GitHub Actions annotations
    Github,
    /// One page that works offline
    Html,
}

/// Prints the report, and returns the status to exit with.
pub fn print(summary: &Summary, format: Format) -> Result<Status> {
    terminal::print(format == Format::Text, |out| match format {
        Format::Text => text::write(out, summary),
        Format::Json => json::write(out, summary),
        Format::Junit => junit::write(out, summary),
        Format::Github => github::write(out, summary),
        Format::Html => html::write(out, summary),
    })?;
    Ok(summary.status())
}
