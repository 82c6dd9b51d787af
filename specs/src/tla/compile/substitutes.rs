//! The variables of an instantiated module.
//!
//! Each stands for an expression, except where the module's own `ENABLED` primes it: that asks whether
//! the module's variable can take a next value, whatever the expression could. There it has a stand-in,
//! a further variable that no state gives a meaning.

use std::mem;

use tlatrace_traces::Name;

use super::scope::Entity;
use super::site::{Argument, Site};
use super::{Compiler, Mode};
use crate::tla::eval::Evaluated;
use crate::tla::term::{Kind, Term};

pub struct Substitute<'a> {
    instance: usize,
    name: Name,
    meaning: Entity<'a>,
    stand_in: Option<usize>,
}

impl<'a> Compiler<'a> {
    pub(super) fn substitute(&mut self, instance: usize, name: Name, meaning: Entity<'a>) -> Entity<'a> {
        self.substitutes.push(Substitute { instance, name, meaning, stand_in: None });
        Entity::Substitute(self.substitutes.len() - 1)
    }

    pub(super) fn substituted(
        &mut self,
        place: usize,
        arguments: Vec<Argument<'a>>,
        site: Site,
    ) -> Evaluated<Term> {
        let Substitute { instance, name, meaning, stand_in } = &mut self.substitutes[place];
        if site.mode != Mode::Next || self.enabling != Some(*instance) {
            let meaning = meaning.clone();
            return self.apply(meaning, arguments, site);
        }
        let variable = *stand_in.get_or_insert_with(|| {
            self.variables.push(*name);
            self.variables.len() - 1
        });
        self.make(Kind::Primed(variable), site.span)
    }

    /// Compiles with `work` the operand of an `ENABLED` that is written at `site`.
    pub(super) fn under_enabled<T>(&mut self, site: Site, work: impl FnOnce(&mut Self) -> T) -> T {
        let instance = self.setting(site.env).instance.filter(|&instance| !self.only_renames(instance));
        self.enabling_in(instance, work)
    }

    /// Whether each variable of `instance` stands for a variable of its own, which then serves as well.
    fn only_renames(&self, instance: usize) -> bool {
        let mut taken = hashbrown::HashSet::new();
        self.substitutes.iter().filter(|it| it.instance == instance).all(|mut substitute| {
            while let Entity::Substitute(outer) = substitute.meaning {
                substitute = &self.substitutes[outer];
            }
            matches!(substitute.meaning, Entity::Variable(variable) if taken.insert(variable))
        })
    }

    /// Runs `work` with the stand-ins of `instance`. Terms that were made with others are not shared.
    pub(super) fn enabling_in<T>(&mut self, instance: Option<usize>, work: impl FnOnce(&mut Self) -> T) -> T {
        if instance == self.enabling {
            return work(self);
        }
        let outer = mem::replace(&mut self.enabling, instance);
        let made = self.closures.iter_mut().map(|it| (mem::take(&mut it.terms), mem::take(&mut it.routines)));
        let mut made = made.collect::<Vec<_>>().into_iter();
        let result = work(self);
        self.enabling = outer;
        self.closures.iter_mut().for_each(|it| (it.terms, it.routines) = made.next().unwrap_or_default());
        result
    }
}
