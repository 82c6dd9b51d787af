//! Counterexamples in groups, each shown by its shortest trace.

use std::io::{self, Write};

use serde_json::json;
use tlatrace_traces::{Group, Name, Trace};

use super::comparison::length;
use super::{html, json};
use crate::report::html::{escape, write_page, write_timeline};
use crate::report::steps::{BOLD, Printer, Width};
use crate::report::timeline::{MOST_STEPS, Timeline};
use crate::terminal::{count, paint, plain};

/// How many of a group's other members are named.
const NAMED_MEMBERS: usize = 6;

pub struct Groups<'a> {
    pub names: &'a [String],
    pub traces: &'a [Trace],
    pub groups: &'a [Group],
    pub ignored: &'a [Name],
}

impl Groups<'_> {
    pub fn write_text(&self, out: &mut dyn Write, width: Width) -> io::Result<()> {
        writeln!(out, "{}", paint(BOLD, self.headline()))?;
        (0..self.groups.len()).try_for_each(|group| writeln!(out, "  {}", plain(&self.summary(group))))?;
        for (number, group) in (1..).zip(self.groups) {
            let (name, trace) = (&self.names[group.members[0]], &self.traces[group.members[0]]);
            writeln!(out)?;
            let mut printer = Printer::new(out, self.ignored, width);
            printer.title(&format!("group {number}, {name}"), &trace.header)?;
            trace.observations.iter().try_for_each(|step| printer.step(step))?;
            printer.ending(&trace.ending)?;
        }
        Ok(())
    }

    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let group = |Group { members, .. }: &Group| {
            let shortest = json::trace(&self.names[members[0]], &self.traces[members[0]]);
            let names: Vec<_> = members.iter().map(|&member| &self.names[member]).collect();
            json!({"size": members.len(), "shortest": shortest, "members": names})
        };
        let groups: Vec<_> = self.groups.iter().map(group).collect();
        json::write(
            out,
            &json!({"version": 1, "equal": groups.len() == 1, "traces": self.traces.len(), "groups": groups}),
        )
    }

    pub fn write_html(&self, out: &mut dyn Write) -> io::Result<()> {
        write_page(out, &self.headline(), |out| {
            writeln!(out, "<h1>{}</h1>", escape(&self.headline()))?;
            for (at, group) in self.groups.iter().enumerate() {
                let open = if at == 0 { " open" } else { "" };
                writeln!(
                    out,
                    r#"<details class="run"{open}><summary>{}</summary>"#,
                    escape(&self.summary(at))
                )?;
                write_timeline(out, &self.timeline(&self.traces[group.members[0]]), at)?;
                writeln!(out, "</details>")?;
            }
            Ok(())
        })
    }

    fn headline(&self) -> String {
        format!(
            "{} in {}, up to renaming",
            count(self.traces.len(), "trace"),
            count(self.groups.len(), "group")
        )
    }

    fn summary(&self, group: usize) -> String {
        let members = &self.groups[group].members;
        let shortest = &self.traces[members[0]];
        let mut names: Vec<&str> =
            members.iter().take(NAMED_MEMBERS).map(|&member| &*self.names[member]).collect();
        names.extend((members.len() > NAMED_MEMBERS).then_some("..."));
        let claim = shortest.header.claim.as_ref().map(|claim| format!(" {claim}")).unwrap_or_default();
        let (size, length) = (count(members.len(), "trace"), length(shortest));
        format!("group {}: {size}, the shortest of {length}.{claim} ({})", group + 1, names.join(", "))
    }

    fn timeline(&self, trace: &Trace) -> Timeline {
        let steps: Vec<_> = trace.observations.iter().map(|step| step.without(self.ignored)).collect();
        let (lanes, skipped) = (html::lanes(trace), steps.len().saturating_sub(MOST_STEPS));
        let rows = (skipped..steps.len()).map(|at| html::step(&lanes, &steps, at)).collect();
        Timeline { lanes: lanes.names(), rows, skipped }
    }
}
