//! Exactly which variables and native operators a term uses. Its own facts only bound that.

use hashbrown::HashSet;

use super::term::{Kind, Level, Role, Routine, Term};

#[derive(Default)]
pub struct Reading {
    /// Primed or not.
    pub variables: HashSet<usize>,
    roles: Vec<Role>,
    /// Whether it calls a routine that was not at hand and depends on the state.
    pub is_partial: bool,
}

impl Reading {
    pub fn of(term: &Term, routines: &[Routine]) -> Reading {
        Reading::of_all([term], routines)
    }

    pub fn of_all<'a>(terms: impl IntoIterator<Item = &'a Term>, routines: &'a [Routine]) -> Reading {
        let mut reading = Reading::default();
        for term in parts(terms, routines) {
            match &term.kind {
                Kind::Variable(variable) | Kind::Primed(variable) => {
                    reading.variables.insert(*variable);
                }
                Kind::Unchanged(variables) => reading.variables.extend(variables),
                Kind::Native(native, _) if !reading.uses(native.role) => reading.roles.push(native.role),
                Kind::Call(..) => {
                    reading.is_partial |= routines.is_empty() && term.facts.level > Level::Constant
                }
                _ => {}
            }
        }
        reading
    }

    pub fn uses(&self, role: Role) -> bool {
        self.roles.contains(&role)
    }

    /// Whether the order of evaluations matters.
    pub fn has_effects(&self) -> bool {
        [Role::GetsRegister, Role::SetsRegister, Role::Statistic].into_iter().any(|role| self.uses(role))
    }
}

/// Each term inside `terms` or inside the routines that they call, once.
pub fn parts<'a>(
    terms: impl IntoIterator<Item = &'a Term>,
    routines: &'a [Routine],
) -> impl Iterator<Item = &'a Term> {
    let (mut pending, mut visited): (Vec<_>, _) = (terms.into_iter().collect(), HashSet::new());
    std::iter::from_fn(move || {
        let term = std::iter::from_fn(|| pending.pop()).find(|term| visited.insert(term.identity()))?;
        pending.extend(term.kind.children());
        if let Kind::Call(routine, _) = term.kind {
            pending.extend(routines.get(routine).map(|routine| &routine.body));
        }
        Some(term)
    })
}

impl Term {
    /// What is inside the layers that only keep values or make room for them.
    pub fn peeled(&self) -> &Term {
        let mut term = self;
        while let Kind::Shared(_, inner) | Kind::Let(_, inner) = &term.kind {
            term = inner;
        }
        term
    }
}
