//! Functions on infinite sets. They cannot be built, so a key is taken to where the function is written.

use tlatrace_parser::tla::Span;

use super::Compiler;
use super::expressions::index;
use crate::tla::eval::Evaluated;
use crate::tla::term::{Kind, Term};

/// How many parts of a term are looked at. A chain of definitions can double them at each link.
const MOST_PARTS: usize = 200;

impl Compiler<'_> {
    /// `function[key]`.
    pub(super) fn applied(&mut self, function: Term, key: Term, span: Span) -> Evaluated<Term> {
        if !has_infinite_function(&function) {
            return self.make(index(function, key), span);
        }
        let mut applied =
            |inner: &Term| self.deeper(span.at, |it| it.applied(inner.clone(), key.clone(), span));
        let kind = match &function.unshared().kind {
            Kind::Let(slots, body) => Kind::Let(slots.clone(), applied(body)?),
            Kind::If(condition, then, otherwise) => {
                Kind::If(condition.clone(), applied(then)?, applied(otherwise)?)
            }
            Kind::Record(keys, values)
                if let Some(at) = keys.iter().position(|it| Some(it) == key.literal()) =>
            {
                return Ok(values[at].clone());
            }
            Kind::Except(before, path, old, new) => match path.split_first() {
                None => Kind::Except(before.clone(), Vec::new(), *old, applied(new)?),
                Some((first, deeper)) => {
                    let unchanged = applied(before)?;
                    let changed = match deeper.is_empty() && !new.facts.free.contains(old) {
                        true => new.clone(),
                        false => self.make(
                            Kind::Except(unchanged.clone(), deeper.to_vec(), *old, new.clone()),
                            span,
                        )?,
                    };
                    Kind::If(self.make(Kind::Equal(key, first.clone()), span)?, changed, unchanged)
                }
            },
            _ => index(function, key),
        };
        self.make(kind, span)
    }
}

/// Whether the value of `term` may hold a function that is written on an infinite set.
fn has_infinite_function(term: &Term) -> bool {
    let mut pending = vec![(term, false)];
    for _ in 0..MOST_PARTS {
        let Some((term, is_domain)) = pending.pop() else { break };
        match (&term.peeled().kind, is_domain) {
            (Kind::Universe(_) | Kind::Sequences(_), true) => return true,
            (Kind::Function(binder), false) => pending.extend([(&binder.body, false), (&binder.set, true)]),
            (Kind::Index(function, _), false) => pending.push((function, false)),
            (Kind::Except(a, _, _, b) | Kind::If(_, a, b), false) => pending.extend([(a, false), (b, false)]),
            (Kind::Record(_, parts), false) | (Kind::Records(_, parts), true) => {
                pending.extend(parts.iter().map(|part| (part, is_domain)))
            }
            _ => {}
        }
    }
    false
}
