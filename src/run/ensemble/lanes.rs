//! An ensemble's epochs as rows on lanes, a lane a server, for the HTML page.

use std::collections::BTreeSet;

use tlatrace_checker::zookeeper::{EpochSummary, Outcome};
use tlatrace_traces::zookeeper::Sid;

use super::epochs;
use crate::report::timeline::{Arrow, MOST_STEPS, Role, Row, RowKind, Standing, Timeline};

pub fn timeline(checked: &Outcome) -> Timeline {
    let members = |epoch: &EpochSummary| {
        epoch.followers.iter().map(|own| own.server).chain([epoch.leader]).collect::<Vec<_>>()
    };
    let ids: Vec<Sid> =
        checked.epochs.iter().flat_map(members).collect::<BTreeSet<_>>().into_iter().collect();
    let mut drawing = Drawing { standings: vec![Standing::default(); ids.len()], ids, rows: Vec::new() };
    let explained =
        checked.epochs.partition_point(|own| checked.stopped_in.is_none_or(|stopped| own.epoch <= stopped));
    checked.epochs[..explained].iter().for_each(|epoch| drawing.add(epoch));
    let skipped = drawing.rows.len().saturating_sub(MOST_STEPS);
    if let Some(finding) = checked.report.finding.as_ref().filter(|finding| finding.position.is_some()) {
        let lines = [&finding.message].into_iter().chain(&finding.details).cloned().collect();
        let label = finding.message.split(':').next().unwrap_or_default().to_owned();
        drawing.push(Row {
            label,
            kind: RowKind::Failing,
            source: finding.position,
            lines,
            ..Row::default()
        });
    }
    checked.epochs[explained..].iter().take(MOST_STEPS / 10).for_each(|epoch| drawing.add(epoch));
    let lanes = drawing.ids.iter().map(|id| format!("server {id}")).collect();
    Timeline { lanes, rows: drawing.rows.split_off(skipped), skipped }
}

struct Drawing {
    ids: Vec<Sid>,
    standings: Vec<Standing>,
    rows: Vec<Row>,
}

impl Drawing {
    fn add(&mut self, epoch: &EpochSummary) {
        let (leader, number) = (self.lane(epoch.leader), Some(epoch.epoch.into()));
        let kind = if epoch.is_logged { RowKind::Plain } else { RowKind::Inferred };
        let by_leader =
            |label| Row { label, kind, actor: Some(leader), source: Some(epoch.at), ..Row::default() };
        // The logs do not say when a server that is not in this epoch was looking and when down.
        self.standings.iter_mut().for_each(|standing| standing.role = Role::Unknown);
        self.standings[leader] = Standing { role: Role::Leading, epoch: number };
        let mut elected =
            by_leader(format!("server {} leads epoch {} from {}", epoch.leader, epoch.epoch, epoch.base));
        elected.lines = epoch
            .time
            .map(|time| format!("at {time}"))
            .into_iter()
            .chain([format!("quorum: {}", epochs::quorum(epoch))])
            .collect();
        self.push(elected);
        for follower in &epoch.followers {
            let (lane, sync) = (self.lane(follower.server), epochs::sync(follower));
            if follower.is_finished {
                self.standings[lane] = Standing { role: Role::Following, epoch: number };
            }
            let from = follower.from.map(|zxid| format!(" from {zxid}")).unwrap_or_default();
            let label = format!("server {} joins{from}: {sync}", follower.server);
            let messages = vec![Arrow {
                from: leader,
                to: lane,
                label: sync.split(' ').next().unwrap_or_default().to_owned(),
            }];
            self.push(Row {
                label,
                actor: Some(lane),
                messages,
                source: Some(follower.at),
                ..Row::default()
            });
        }
        if let Some(span) = epoch.committed {
            self.push(Row { kind: RowKind::Inferred, source: None, ..by_leader(format!("commits {span}")) });
        }
    }

    fn lane(&self, id: Sid) -> usize {
        self.ids.partition_point(|&own| own < id)
    }

    fn push(&mut self, row: Row) {
        self.rows.push(Row {
            number: (self.rows.len() + 1).to_string(),
            standings: self.standings.clone(),
            ..row
        });
    }
}
