//! The symbols of TLA+: their spellings, and how tightly the operators bind.

use std::sync::LazyLock;

use hashbrown::HashMap;

/// Where an operator stands among its operands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fixity {
    Prefix,
    /// Infix, and `a op b op c` needs parentheses.
    Infix,
    /// Infix, and `a op b op c` is `(a op b) op c`.
    Chain,
    Postfix,
}

/// An operator with its range of precedence. Two whose ranges overlap need parentheses.
#[derive(Clone, Copy)]
pub(super) struct Operator {
    pub symbol: &'static str,
    pub fixity: Fixity,
    pub low: u8,
    pub high: u8,
}

const OPERATORS: &[(Fixity, u8, u8, &str)] = &[
    (Fixity::Prefix, 4, 4, "~"),
    (Fixity::Prefix, 4, 15, "[] <> ENABLED UNCHANGED"),
    (Fixity::Prefix, 10, 13, "SUBSET UNION DOMAIN"),
    (Fixity::Prefix, 12, 12, "-."),
    (Fixity::Postfix, 15, 15, "' ^+ ^* ^#"),
    (Fixity::Infix, 1, 1, "=>"),
    (Fixity::Infix, 2, 2, "<=> ~> -+->"),
    (Fixity::Chain, 3, 3, r"/\ \/"),
    (Fixity::Infix, 5, 5, r"= # < > <= >= \in \notin \subseteq \subset \supset \supseteq |- |= -| =| := ::="),
    (Fixity::Infix, 5, 5, r"\prec \succ \preceq \succeq \sim \simeq \ll \gg \asymp \approx \cong \doteq"),
    (Fixity::Infix, 5, 5, r"\sqsubset \sqsubseteq \sqsupset \sqsupseteq \propto"),
    (Fixity::Chain, 5, 14, r"\cdot"),
    (Fixity::Chain, 6, 6, "@@"),
    (Fixity::Infix, 7, 7, ":> <:"),
    (Fixity::Infix, 8, 8, r"\"),
    (Fixity::Chain, 8, 8, r"\cap \cup"),
    (Fixity::Infix, 9, 9, ".. ..."),
    (Fixity::Infix, 9, 13, "!!"),
    (Fixity::Chain, 9, 13, r"$ $$ ?? ## \uplus \sqcap \sqcup"),
    (Fixity::Infix, 9, 14, r"\wr"),
    (Fixity::Chain, 10, 10, "+ ++ (+)"),
    (Fixity::Infix, 10, 11, "%"),
    (Fixity::Chain, 10, 11, "%% | ||"),
    (Fixity::Chain, 10, 13, r"\X"),
    (Fixity::Chain, 11, 11, "- -- (-)"),
    (Fixity::Infix, 13, 13, r"/ // \div (/)"),
    (Fixity::Chain, 13, 13, r"* ** & && (.) (\X) \star \o \bigcirc \bullet"),
    (Fixity::Infix, 14, 14, "^ ^^"),
];

const PUNCTUATION: &str = r"( ) [ ] { } << >> ]_ >>_ , : :: . ! @ _ == |-> -> <- \A \E \AA \EE WF_ SF_";

const KEYWORDS: &str = "MODULE EXTENDS CONSTANT VARIABLE RECURSIVE LOCAL INSTANCE WITH ASSUME THEOREM \
    IF THEN ELSE CASE OTHER LET IN CHOOSE LAMBDA EXCEPT PROOF PROVE BY ONLY DEF OBVIOUS OMITTED QED USE HIDE \
    DEFINE HAVE TAKE WITNESS PICK SUFFICES NEW STATE ACTION TEMPORAL";

/// Each entry is the usual spelling of a symbol followed by its others.
const SYNONYMS: &str = r"CONSTANT CONSTANTS; VARIABLE VARIABLES; ASSUME ASSUMPTION AXIOM; DEF DEFS;
    THEOREM LEMMA PROPOSITION COROLLARY; == ≜; <- ←; -> →; |-> ↦; :: ∷; << ⟨ 〈; >> ⟩ 〉; >>_ ⟩_ 〉_;
    \A \forall ∀; \E \exists ∃; \AA ∀∀; \EE ∃∃; ~ \lnot \neg ¬; [] □; <> ◇; /\ \land ∧; \/ \lor ∨;
    <=> \equiv ≡ ⇔; # /= ≠; <= =< \leq ≤; >= \geq ≥; \X \times ×; \cap \intersect ∩; \cup \union ∪;
    \o \circ ∘; (+) \oplus ⊕; (-) \ominus ⊖; (.) \odot ⊙; (/) \oslash ⊘; (\X) \otimes ⊗; \approx ≈; := ≔;
    \asymp ≍; \bigcirc ◯; ::= ⩴; \bullet ●; \cdot ⋅; \cong ≅; \div ÷; \doteq ≐; .. ‥; ... …; !! ‼; \gg ≫;
    => ⇒; \in ∈; =| ⫤; ~> ↝; \ll ≪; -| ⊣; \notin ∉; -+-> ⇸; \prec ≺; \preceq ⪯; \propto ∝; ?? ⁇; |= ⊨;
    |- ⊢; \sim ∼; \simeq ≃; \sqcap ⊓; \sqcup ⊔; \sqsubset ⊏; \sqsubseteq ⊑; \sqsupset ⊐; \sqsupseteq ⊒;
    \star ⋆; \subset ⊂; \subseteq ⊆; \succ ≻; \succeq ⪰; \supset ⊃; \supseteq ⊇; \uplus ⊎; || ‖; \wr ≀; ^+ ⁺";

/// The length in bytes of the longest symbol, `\sqsubseteq`.
pub(super) const LONGEST_SYMBOL: usize = 11;

/// The usual spelling of `text`, if it is a symbol or a keyword.
pub(super) fn symbol(text: &str) -> Option<&'static str> {
    static SPELLINGS: LazyLock<HashMap<&str, &str>> = LazyLock::new(|| {
        let lists = OPERATORS.iter().map(|row| row.3).chain([PUNCTUATION, KEYWORDS]);
        let usual = lists.flat_map(str::split_whitespace).map(|symbol| (symbol, symbol));
        let others = SYNONYMS.split(';').flat_map(|entry| {
            let mut spellings = entry.split_whitespace();
            let usual = spellings.next().unwrap_or_default();
            spellings.map(move |other| (other, usual))
        });
        usual.chain(others).collect()
    });
    SPELLINGS.get(text).copied()
}

/// The operator with this usual spelling.
pub(super) fn operator(symbol: &str) -> Option<Operator> {
    static BY_SYMBOL: LazyLock<HashMap<&str, Operator>> = LazyLock::new(|| {
        let rows = OPERATORS.iter().flat_map(|&(fixity, low, high, symbols)| {
            symbols.split(' ').map(move |symbol| (symbol, Operator { symbol, fixity, low, high }))
        });
        rows.collect()
    });
    BY_SYMBOL.get(symbol).copied()
}
