//! Of all the ways in which a false formula could have held, the one that gets furthest.

use std::cmp::Reverse;

use tlatrace_traces::Action;

use super::Explanation;
use crate::tla::eval::Machine;
use crate::tla::limits::with_stack;
use crate::tla::term::{Binder, Kind, Named, Term};

/// How many alternatives are followed.
const MOST_ALTERNATIVES: usize = 20_000;

pub struct Nearest {
    /// How many conjuncts hold on the way.
    pub passed: usize,
    /// The innermost action on the way that is a whole alternative.
    pub action: Option<Action>,
    pub explanation: Explanation,
}

impl Nearest {
    /// Explains `term`, which is false.
    pub fn of<'a>(machine: &mut Machine<'a>, term: &'a Term) -> Nearest {
        Follower { machine, alternatives: 0 }.follow(term, true)
    }
}

/// How many conjuncts hold when `term` does, so that one which holds outranks any part of it that fails.
pub fn weight(term: &Term) -> usize {
    let term = term.peeled();
    with_stack(|| match &term.kind {
        Kind::And(items) => items.iter().map(weight).sum(),
        Kind::Or(items) => items.iter().map(weight).max().unwrap_or(1),
        Kind::If(_, then, otherwise) => weight(then).max(weight(otherwise)),
        Kind::Exists(binder) => weight(&binder.body),
        Kind::Named(named) => weight(&named.body),
        _ => 1,
    })
}

struct Follower<'m, 'a> {
    machine: &'m mut Machine<'a>,
    alternatives: usize,
}

impl<'a> Follower<'_, 'a> {
    fn follow(&mut self, term: &'a Term, is_alternative: bool) -> Nearest {
        let inside = with_stack(|| self.inside(term, is_alternative));
        inside.unwrap_or_else(|| Nearest {
            passed: 0,
            action: None,
            explanation: Explanation::of(self.machine, term),
        })
    }

    fn inside(&mut self, term: &'a Term, is_alternative: bool) -> Option<Nearest> {
        match &term.kind {
            Kind::Shared(_, inner) => self.inside(inner, is_alternative),
            Kind::Let(slots, body) => {
                self.machine.clear(slots);
                self.inside(body, is_alternative)
            }
            Kind::Named(named) => {
                let nearest = self.follow(&named.body, false);
                let action = nearest.action.or_else(|| is_alternative.then(|| self.action(named)));
                Some(Nearest { action, ..nearest })
            }
            Kind::And(items) => {
                let place = items.iter().position(|item| matches!(self.machine.holds(item), Ok(false)))?;
                let nearest = self.unless_literal(&items[place])?;
                Some(Nearest {
                    passed: nearest.passed + items[..place].iter().map(weight).sum::<usize>(),
                    ..nearest
                })
            }
            Kind::If(condition, then, otherwise) => {
                let branch = if self.machine.holds(condition).ok()? { then } else { otherwise };
                self.unless_literal(branch)
            }
            Kind::Or(items) => self.best_disjunct(items),
            Kind::Exists(binder) => self.best_element(binder),
            _ => None,
        }
    }

    fn unless_literal(&mut self, term: &'a Term) -> Option<Nearest> {
        term.literal().is_none().then(|| self.follow(term, false))
    }

    /// None if all fail alike, for then the whole says more.
    fn best_disjunct(&mut self, items: &'a [Term]) -> Option<Nearest> {
        let mut all: Vec<_> = items.iter().filter_map(|item| self.alternative(item)).collect();
        all.sort_by_key(|nearest| Reverse(nearest.passed));
        let stands_out = all.len() == 1 || all.first()?.passed > all.last()?.passed;
        stands_out.then(|| all.swap_remove(0))
    }

    fn best_element(&mut self, binder: &'a Binder) -> Option<Nearest> {
        let elements = self.machine.elements(&binder.set).ok()?;
        let all = elements.map_while(|element| {
            self.machine.bind(binder.slot, element);
            self.alternative(&binder.body)
        });
        all.min_by_key(|nearest| Reverse(nearest.passed))
    }

    fn alternative(&mut self, term: &'a Term) -> Option<Nearest> {
        self.alternatives += 1;
        (self.alternatives < MOST_ALTERNATIVES && term.literal().is_none()).then(|| self.follow(term, true))
    }

    fn action(&mut self, named: &'a Named) -> Action {
        Action::new(named.name, named.arguments.iter().map_while(|it| self.machine.small_value(it)))
    }
}
