//! Filters, images, functions and folds over many elements, kept up as a database keeps a view.

use tlatrace_traces::{Items, Value};

use super::delta::Delta;
use super::recall::Run;
use super::selection::Selection;
use super::study::budget;
use super::turn::Turn;
use crate::tla::eval::memory::shelf::size;
use crate::tla::eval::memory::{Outcome, Recollection};
use crate::tla::eval::operators::{self, toggled};
use crate::tla::eval::{Elements, Evaluated, Machine};
use crate::tla::term::{Binder, Slot};

/// What a loop makes of its elements.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum View {
    Filter,
    Image,
    Function,
}

impl<'a> Machine<'a> {
    /// The value of a loop, which `plainly` evaluates without a shortcut.
    #[inline]
    pub(in crate::tla::eval) fn view(
        &mut self,
        view: View,
        binder: &'a Binder,
        elements: Elements<'a>,
        plainly: impl FnOnce(&mut Self, Elements<'a>) -> Evaluated<Value>,
    ) -> Evaluated<Value> {
        if !self.is_many(&elements) {
            return plainly(self, elements);
        }
        match self.start(binder, &elements) {
            Some(run) => self.kept_view(view, run, elements),
            None => self.watching(&binder.body, |machine| plainly(machine, elements)),
        }
    }

    #[inline(never)]
    fn kept_view(&mut self, view: View, mut run: Run<'a>, elements: Elements<'a>) -> Evaluated<Value> {
        let is_small =
            view == View::Filter && run.earlier.is_none() && self.exceptions(&mut run, false).is_small();
        if !is_small {
            self.recall_alike(&mut run);
        }
        let amended = match run.earlier.clone() {
            Some(earlier) => {
                self.since(&earlier.snapshot, run.study, |delta| delta.amend(view, &run, &earlier))?
            }
            None => None,
        };
        let built = amended.map_or_else(|| self.build_view(view, &mut run, elements), Ok)?;
        let elements = built.unshared_size();
        let value = match view {
            View::Image => Value::Set(operators::domain(&built, run.binder.set.span.at)?),
            _ => built.clone(),
        };
        self.finish(run, Outcome::Built(built), elements);
        Ok(value)
    }

    fn build_view(&mut self, view: View, run: &mut Run<'a>, elements: Elements<'a>) -> Evaluated<Value> {
        let binder = run.binder;
        let built = if view == View::Filter {
            let mut kept = Vec::new();
            for element in self.exceptions(run, false) {
                kept.extend(self.satisfies(binder, element.clone())?.then_some(element));
            }
            Value::Set(Items::new(kept))
        } else if view == View::Function {
            Value::function(run.domain.items(), self.each_value(binder, elements)?)
        } else {
            let mut values = self.each_value(binder, elements)?;
            values.sort_unstable();
            let (keys, counts): (Vec<_>, Vec<_>) = values
                .chunk_by(|a, b| a == b)
                .map(|same| (same[0].clone(), Value::Int(same.len() as i64)))
                .unzip();
            Value::function(Items::new(keys), counts)
        };
        self.hold(size(&built), binder.set.span.at).map(|()| built)
    }

    /// The fold of `items` from `start`. It goes on from the result for a prefix, if that is remembered.
    pub(in crate::tla::eval) fn fold_many(
        &mut self,
        binder: &'a Binder,
        so_far: Slot,
        items: &Items,
        start: Value,
    ) -> Evaluated<Value> {
        self.clear(&[so_far]);
        let Some(mut run) = self.start(binder, &Elements::Integers(1..=items.len() as i64)) else {
            return self.watching(&binder.body, |machine| machine.fold_from(binder, so_far, items, 0, start));
        };
        self.recall_alike(&mut run);
        let (mut done, mut result) = (0, start.clone());
        if let Some(earlier) = &run.earlier
            && let Outcome::Folded(prefix, old_start, old_result) = &earlier.outcome
            && (*old_start == start && prefix.len() <= items.len() && *prefix == items.slice(0..prefix.len()))
            && !self.since(&earlier.snapshot, run.study, |delta| delta.may_differ(&binder.body))
        {
            (done, result) = (prefix.len(), old_result.clone());
        }
        let result = self.fold_from(binder, so_far, items, done, result)?;
        self.clear(&[so_far]);
        self.finish(
            run,
            Outcome::Folded(items.clone(), start, result.clone()),
            if done == 0 { size(&result) } else { 0 },
        );
        Ok(result)
    }
}

impl<'a: 'o, 'o> Delta<'_, 'a, 'o> {
    /// What `earlier` built, brought up to date; none if too much has changed.
    fn amend(&mut self, view: View, run: &Run<'a>, earlier: &Recollection) -> Evaluated<Option<Value>> {
        let Some((mut built, lost, touched)) = self.amendments(view, run, earlier) else { return Ok(None) };
        let binder = run.binder;
        for (element, is_there) in lost.into_iter().map(|it| (it, false)).chain(touched.map(|it| (it, true)))
        {
            let amended = match (view, &built) {
                (View::Filter, Value::Set(kept)) => Some(Value::Set(toggled(
                    kept,
                    &element,
                    is_there && self.new.satisfies(binder, element.clone())?,
                ))),
                (View::Function, _) if is_there => {
                    built.with_pair(&element, self.new.value_for(binder, element.clone())?)
                }
                (View::Function, _) => built.without_key(&element),
                _ => {
                    let added = is_there.then(|| self.new.value_for(binder, element.clone())).transpose()?;
                    let counts =
                        added.map_or_else(|| Some(built.clone()), |value| counted(&built, &value, 1));
                    match earlier.domain.search(&element) {
                        Ok(_) => self
                            .speculating(budget(0, earlier.work), |delta| {
                                delta.old.value_for(binder, element).ok()
                            })
                            .and_then(|value| counted(&counts?, &value, -1)),
                        Err(_) => counts,
                    }
                }
            };
            let Some(amended) = amended else { return Ok(None) };
            built = amended;
        }
        Ok(Some(built))
    }

    /// The earlier result, the elements that are gone, and those that are new or may give another value.
    fn amendments(
        &mut self,
        view: View,
        run: &Run<'a>,
        earlier: &Recollection,
    ) -> Option<(Value, Vec<Value>, Selection<'a>)> {
        let (Outcome::Built(built), binder, size) = (&earlier.outcome, run.binder, run.domain.len()) else {
            return None;
        };
        let [lost, gained] = earlier.domain.differences(&run.domain, budget(size, 0))?;
        // An edit costs several times what an element of a new collection does.
        if lost.len() + gained.len() > size / 4 + 2 {
            return None;
        }
        let clauses = match view {
            View::Filter => {
                self.about_each(binder, budget(size, earlier.work), |it| it.turns(&binder.body, Turn::ANY))?
            }
            _ => self.about_each(binder, budget(size, earlier.work), |it| it.changes(&binder.body))?,
        };
        let touched =
            Selection::new(&self.new.program.memory, &run.domain, binder.slot, clauses).and_also(gained);
        Some((built.clone(), lost, touched))
    }
}

/// `counts` with `by` more of `value`.
fn counted(counts: &Value, value: &Value, by: i64) -> Option<Value> {
    match if let Some(Value::Int(count)) = counts.get(value) { count + by } else { by } {
        0 => counts.without_key(value),
        count => counts.with_pair(value, count.into()),
    }
}
