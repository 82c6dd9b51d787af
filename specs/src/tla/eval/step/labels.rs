//! Which definitions a step is reported under, and which an input may name.
//!
//! An input may name any action that the next-state relation uses. A step is reported under the
//! innermost one that stands for a whole alternative, and not under a helper such as `Send(m)`.

use std::sync::atomic::Ordering::Relaxed;

use hashbrown::HashSet;
use tlatrace_traces::Name;

use crate::tla::limits::with_stack;
use crate::tla::term::{Kind, Term, without_prefix};

pub struct Labels {
    /// The names that steps are reported under, in the order of the text.
    pub reported: Vec<Name>,
    pub known: HashSet<Name>,
}

/// Where a term stands in the definition that holds it.
#[derive(Clone, Copy)]
struct Standing {
    /// The definition is the next-state relation itself.
    in_root: bool,
    /// The term is one of several alternatives.
    is_alternative: bool,
}

impl Labels {
    /// Marks the labels in `next`. A step that has none is reported under `root`.
    pub fn mark(next: &Term, root: Name) -> Labels {
        let mut labels = Labels { reported: Vec::new(), known: HashSet::new() };
        for_each_name(next, &mut |name| labels.known.extend([name, without_prefix(name).into()]));
        if !labels.claims_all(next, None) {
            labels.report(root);
        }
        labels
    }

    fn report(&mut self, name: Name) {
        if !self.reported.contains(&name) {
            self.reported.push(name);
        }
    }

    /// Marks the labels in `term`, and says whether each of its steps has one.
    fn claims_all(&mut self, term: &Term, standing: Option<Standing>) -> bool {
        let here = standing.unwrap_or(Standing { in_root: true, is_alternative: false });
        let alternative = Some(Standing { is_alternative: true, ..here });
        with_stack(|| match &term.kind {
            _ if !term.is_action() => false,
            Kind::Named(named) => {
                named.is_label.store(true, Relaxed);
                let inside = Standing { in_root: standing.is_none(), is_alternative: false };
                if !self.claims_all(&named.body, Some(inside)) {
                    self.report(named.name);
                }
                true
            }
            Kind::Or(items) => items.iter().fold(true, |all, item| self.claims_all(item, alternative) & all),
            Kind::If(_, a, b) => self.claims_all(a, alternative) & self.claims_all(b, alternative),
            Kind::Exists(binder) => self.claims_all(&binder.body, Some(here)),
            Kind::Let(_, body) => self.claims_all(body, standing),
            Kind::And(items) => main_conjunct(items, here).is_some_and(|it| self.claims_all(it, Some(here))),
            _ => false,
        })
    }
}

/// The conjunct that says which step a conjunction takes, if the others only guard or record it.
fn main_conjunct(items: &[Term], standing: Standing) -> Option<&Term> {
    let mut actions: Vec<_> = items.iter().filter(|it| it.is_action()).map(|it| (choices(it), it)).collect();
    actions.sort_by_key(|(choices, _)| *choices);
    let (most, main) = actions.pop()?;
    let is_main = match actions.last() {
        None => standing.in_root || standing.is_alternative || most > 1,
        Some((others, _)) => standing.in_root && most > *others,
    };
    is_main.then_some(main)
}

/// How many named actions `term` chooses among.
fn choices(term: &Term) -> usize {
    with_stack(|| match &term.kind {
        _ if !term.is_action() => 0,
        Kind::Named(named) => choices(&named.body).max(1),
        Kind::And(items) => items.iter().filter(|it| it.is_action()).map(choices).min().unwrap_or(0),
        Kind::Or(_) | Kind::If(..) | Kind::Exists(_) | Kind::Let(..) => {
            term.kind.children().map(choices).sum()
        }
        _ => 0,
    })
}

fn for_each_name(term: &Term, visit: &mut impl FnMut(Name)) {
    if let Kind::Named(named) = &term.kind {
        visit(named.name);
    }
    for child in term.kind.children().filter(|child| child.is_action() && child.facts.actions != 0) {
        with_stack(|| for_each_name(child, visit));
    }
}
