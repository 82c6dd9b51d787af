//! The built-in operators that take values and give a value.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unary {
    Cardinality,
    IsFinite,
    Union,
    Least,
    Greatest,
    SetToSeq,
    Domain,
    /// The values of a function on integers, in the order of its keys.
    Values,
    Len,
    Head,
    Tail,
    ToString,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    BitAnd,
    Union,
    Intersection,
    Difference,
    Append,
    Concat,
    /// `(+)` and `(-)`.
    BagSum,
    BagDifference,
    /// `SubSeq`, with its bounds as a pair.
    Slice,
    /// `:>`.
    Pair,
}

impl Binary {
    pub fn is_on_sets(self) -> bool {
        matches!(self, Binary::Union | Binary::Intersection | Binary::Difference)
    }
}
