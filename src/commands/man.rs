//! `tlatrace man`: one page for all commands, from the definitions that `--help` prints.

use std::io::{self, Write};

use anyhow::Result;
use clap::Command;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

use crate::report::outcome::Status;
use crate::terminal;

const EXAMPLES: &str = "\
Examples:
  tlatrace man | man -l -
  tlatrace man > ~/.local/share/man/man1/tlatrace.1";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {}

pub fn run(_: &Args, command: Command) -> Result<Status> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    terminal::print(false, |out| write_page(out, &command))?;
    Ok(Status::Success)
}

fn write_page(out: &mut dyn Write, command: &Command) -> io::Result<()> {
    let page = Man::new(command.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_description_section(out)?;
    write_examples(out, command)?;
    page.render_options_section(out)?;
    command.get_subcommands().try_for_each(|subcommand| write_section(out, subcommand))
}

fn write_section(out: &mut dyn Write, command: &Command) -> io::Result<()> {
    let title = format!("TLATRACE {}", command.get_name().to_uppercase());
    let about = command.get_about().unwrap_or_default().to_string();
    Roff::new().control("SH", [title.as_str()]).text([roman(about + ".")]).to_writer(out)?;
    let (page, mut body) = (Man::new(command.clone()), Vec::new());
    page.render_synopsis_section(&mut body)?;
    page.render_options_section(&mut body)?;
    // What would head a section on the command's own page is one level down here.
    out.write_all(String::from_utf8_lossy(&body).replace("\n.SH ", "\n.SS ").as_bytes())?;
    write_examples(out, command)
}

/// The text that follows `--help`, with its columns kept.
fn write_examples(out: &mut dyn Write, command: &Command) -> io::Result<()> {
    let mut roff = Roff::new();
    roff.control("PP", []).control("nf", []);
    for line in command.get_after_help().unwrap_or_default().to_string().lines() {
        roff.text([roman(line)]);
    }
    roff.control("fi", []).to_writer(out)
}
