//! A program written against the whole public API of the first release.
//!
//! If it stops compiling, a promise is broken: mend the library, not this test. Lines are only added.

// Most of this is there to be compiled, and its shapes are the libraries' own.
#![allow(dead_code, clippy::type_complexity, clippy::too_many_arguments, clippy::extra_unused_lifetimes)]

use std::panic::{RefUnwindSafe, UnwindSafe};

use tlatrace_checker::{Options, Verdict, check_trace};
use tlatrace_parser::input::Source;
use tlatrace_parser::read_traces;
use tlatrace_specs::zab::{Config, Model, Variant};
use tlatrace_traces::{Name, Value, name};

/// A struct has these fields and can be built from them; with `and more`, it has at least these.
macro_rules! fields {
    ($type:ty { $($field:ident: $of:ty),* $(,)? }) => {
        const _: fn($($of),*) -> $type = |$($field),*| {
            type This = $type;
            This { $($field),* }
        };
    };
    ($type:ty { $($field:ident: $of:ty),* $(,)? } and more) => {
        $(const _: for<'a> fn(&'a $type) -> &'a $of = |this| &this.$field;)*
    };
}

/// An enum has just these variants; with `and more`, at least these.
macro_rules! variants {
    ($type:ty {
        $($variant:ident $(($($part:ident: $part_type:ty),*))? $({$($field:ident: $of:ty),*})?),* $(,)?
    } $(and $more:ident)?) => {
        const _: fn($type) = |this| {
            type This = $type;
            match this {
                $(This::$variant $(($($part),*))? $({$($field),*})? => {
                    $($(let _: $part_type = $part;)*)?
                    $($(let _: $of = $field;)*)?
                })*
                $($more => _ = $more,)?
            }
        };
    };
}

/// Each function can be called as it is declared here, with its generics in square brackets.
macro_rules! signatures {
    ($(
        $($keyword:ident)+ $([$($generics:tt)*])? => $($path:ident)::+ ($($name:ident: $type:ty),*) $(-> $result:ty)?;
    )*) => {$(
        const _: () = {
            $($keyword)+ call<$($($generics)*)?>($($name: $type),*) $(-> $result)? {
                $($path)::+($($name),*)
            }
        };
    )*};
}

macro_rules! implements {
    ($($type:ty: $($bound:path),+;)*) => {$(
        const _: fn() = {
            fn bounded<T: $($bound +)+>() {}
            bounded::<$type>
        };
    )*};
}

/// The traits that a type has without asking, and loses as silently.
trait Shareable: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {}

impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe> Shareable for T {}

mod checker;
mod parser;
mod specs;
mod traces;

#[test]
fn a_program_checks_a_log_through_the_libraries() {
    let log = Source::file(concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/zab/steady.ndjson"));
    let mut trace = read_traces(&log).unwrap().remove(0);
    let model = Model::new(Config::new(Variant::Zab, &["s1", "s2", "s3"].map(Value::model)).unwrap());
    let verdict = |trace: &_| check_trace(&model, trace, &Options::default()).unwrap().report.verdict;
    assert_eq!(verdict(&trace), Verdict::Conforms);

    let unlogged: Name = name!("LeaderProcessACK");
    trace.observations.retain(|event| event.action.as_ref().is_none_or(|action| action.name != unlogged));
    assert_eq!(verdict(&trace), Verdict::Diverges);
}
