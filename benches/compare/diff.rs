//! `diff` on long traces in TLC's text: five servers that pass numbers to each other.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::path::Path;

use anyhow::Result;

use crate::Options;
use crate::measure::{against_reading, create, growth, tlatrace};
use crate::table::Table;

const SERVERS: usize = 5;

pub fn run(_: &Options, folder: &Path, table: &mut Table) -> Result<()> {
    let diff = |steps: usize, seed: u64, extra_every: usize| {
        let files = [
            create(folder.join("a.out"), |out| write_trace(out, steps, 1, usize::MAX))?,
            create(folder.join("b.out"), |out| write_trace(out, steps, seed, extra_every))?,
        ];
        let cost = tlatrace(folder, &["diff", "a.out", "b.out"], 1, "first difference")?;
        anyhow::Ok((cost, against_reading(cost, &files)?))
    };
    for (work, seed, extra_every) in [("one in a hundred inserted", 1, 100), ("unrelated", 2, usize::MAX)] {
        let (small, comparison) = diff(10_000, seed, extra_every)?;
        table.add(&format!("10,000 steps, {work}"), small, &comparison);
        let (large, _) = diff(100_000, seed, extra_every)?;
        table.add("ten times as many", large, &growth(small, large));
    }
    Ok(())
}

/// Writes a seeded random run, with one more step after every `extra_every`.
fn write_trace(out: &mut impl Write, steps: usize, seed: u64, extra_every: usize) -> io::Result<()> {
    let mut random = fastrand::Rng::with_seed(seed);
    let (mut inboxes, mut sums, mut ticks) = (vec![VecDeque::new(); SERVERS], [0; SERVERS], 0);
    let mut action = "Initial predicate".to_owned();
    let mut taken = 0;
    for number in 1..=steps {
        let function = |value: &dyn Fn(usize) -> String| {
            (0..SERVERS)
                .map(|server| format!("s{server} :> {}", value(server)))
                .collect::<Vec<_>>()
                .join(" @@ ")
        };
        let inbox = function(&|server| {
            let messages = inboxes[server].iter().map(|(from, n)| format!("[from |-> s{from}, n |-> {n}]"));
            format!("<<{}>>", messages.collect::<Vec<_>>().join(", "))
        });
        let sum = function(&|server| format!("{}", sums[server]));
        writeln!(
            out,
            "State {number}: <{action}>\n/\\ inbox = ({inbox})\n/\\ sum = ({sum})\n/\\ ticks = {ticks}\n"
        )?;

        let step = if taken == extra_every {
            (taken, ticks) = (0, ticks + 1);
            "Tick".to_owned()
        } else {
            taken += 1;
            let (from, to) = (random.usize(..SERVERS), random.usize(..SERVERS));
            if inboxes[to].len() > random.usize(..6) {
                sums[to] += inboxes[to].pop_front().map_or(0, |(_, n)| n);
                format!("Receive(s{to})")
            } else {
                inboxes[to].push_back((from, random.u32(..1000)));
                format!("Send(s{from},s{to})")
            }
        };
        action = format!("{step} line 1, col 1 to line 1, col 9 of module Pass");
    }
    Ok(())
}
