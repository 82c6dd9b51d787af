The community modules on functions, sets, sequences and bags.

---- MODULE Folds ----
MapThenFoldSet(Join(_, _), base, Map(_), Pick(_), set) ==
  LET RECURSIVE Over(_)
      Over(left) == IF left = {} THEN base ELSE LET next == Pick(left) IN Join(Map(next), Over(left \ {next}))
  IN Over(set)
====

---- MODULE Functions ----
EXTENDS Integers, Folds
Range(fun) == {fun[key] : key \in DOMAIN fun}
Restrict(fun, keys) == [key \in keys |-> fun[key]]
RestrictDomain(fun, Keep(_)) == [key \in {key \in DOMAIN fun : Keep(key)} |-> fun[key]]
RestrictValues(fun, Keep(_)) == RestrictDomain(fun, LAMBDA key : Keep(fun[key]))
IsRestriction(part, whole) == \A key \in DOMAIN part : key \in DOMAIN whole /\ part[key] = whole[key]
Pointwise(left, right, Join(_, _)) == [key \in DOMAIN left |-> Join(left[key], right[key])]
Inverse(fun, from, to) ==
  [value \in to |-> IF value \in Range(fun) THEN CHOOSE key \in from : fun[key] = value ELSE SetToSeq(from)[1]]
AntiFunction(fun) == [value \in Range(fun) |-> CHOOSE key \in DOMAIN fun : fun[key] = value]
IsInjective(fun) == Cardinality(Range(fun)) = Cardinality(DOMAIN fun)
Injection(from, to) == {fun \in [from -> to] : IsInjective(fun)}
Surjection(from, to) == {fun \in [from -> to] : Range(fun) = to}
Bijection(from, to) == {fun \in Injection(from, to) : Range(fun) = to}
ExistsInjection(from, to) == Cardinality(from) <= Cardinality(to)
ExistsSurjection(from, to) == IF to = {} THEN from = {} ELSE Cardinality(from) >= Cardinality(to)
ExistsBijection(from, to) == Cardinality(from) = Cardinality(to)
FoldFunctionOnSet(Join(_, _), base, fun, keys) ==
  FoldLeft(LAMBDA result, key : Join(fun[key], result), base, SetToSeq(keys))
FoldFunction(Join(_, _), base, fun) == FoldFunctionOnSet(Join, base, fun, DOMAIN fun)
SumFunctionOnSet(fun, keys) == FoldLeft(+, 0, ValuesInOrder(Restrict(fun, keys)))
SumFunction(fun) == FoldLeft(+, 0, ValuesInOrder(fun))
====

---- MODULE FiniteSetsExt ----
EXTENDS Integers, FiniteSets, Folds, Functions
FoldSet(Join(_, _), base, set) == FoldLeft(LAMBDA result, item : Join(item, result), base, SetToSeq(set))
ReduceSet(Join(_, _), set, base) == FoldSet(Join, base, set)
MapThenSumSet(Map(_), set) == SumFunction([item \in set |-> Map(item)])
SumSet(set) == MapThenSumSet(LAMBDA item : item, set)
ProductSet(set) == FoldSet(LAMBDA item, result : item * result, 1, set)
FlattenSet(sets) == UNION sets
SymDiff(left, right) == (left \cup right) \ (left \cap right)
Quantify(set, Counts(_)) == Cardinality({item \in set : Counts(item)})
kSubset(size, set) ==
  LET Grow(parts, round) == UNION {{part \cup {item} : item \in set \ part} : part \in parts}
      OfSize(count) == FoldLeft(Grow, {{}}, [round \in 1..count |-> round])
      left == Cardinality(set) - size
  IN IF size < 0 \/ left < 0 THEN {} ELSE IF size <= left THEN OfSize(size) ELSE {set \ part : part \in OfSize(left)}
Choices(sets) ==
  FoldSet(LAMBDA set, picks : {pick \cup {item} : pick \in picks, item \in set}, {{}}, sets)
ChooseUnique(set, Fits(_)) == CHOOSE item \in set : {other \in set : Fits(other)} = {item}
====

---- MODULE SequencesExt ----
EXTENDS Sequences, FiniteSetsExt, Bags, TLC
ToSet(seq) == {seq[at] : at \in DOMAIN seq}
SetToSeqs(set) == LET seq == SetToSeq(set) IN {[at \in DOMAIN seq |-> p[seq[at]]] : p \in Permutations(set)}
SetToSortSeq(set, Before(_, _)) == SortSeq(SetToSeq(set), Before)
SetToAllKPermutations(set) == UNION {SetToSeqs(part) : part \in SUBSET set}
TupleOf(set, length) == [1..length -> set]
SeqOf(set, longest) == UNION {TupleOf(set, length) : length \in 0..longest}
BoundedSeq(set, longest) == SeqOf(set, longest)
Contains(seq, item) == \E at \in 1..Len(seq) : seq[at] = item
Cons(item, seq) == <<item>> \o seq
Snoc(item, seq) == Append(seq, item)
Front(seq) == SubSeq(seq, 1, Len(seq) - 1)
Last(seq) == seq[Len(seq)]
Reverse(seq) == LET end == Len(seq) + 1 IN [at \in 1..Len(seq) |-> seq[end - at]]
Remove(seq, item) == SelectSeq(seq, LAMBDA other : other # item)
ReplaceAll(seq, old, new) == [at \in DOMAIN seq |-> IF seq[at] # old THEN seq[at] ELSE new]
ReplaceAt(seq, at, item) == [seq EXCEPT ![at] = item]
InsertAt(seq, at, item) == Append(SubSeq(seq, 1, at - 1), item) \o SubSeq(seq, at, Len(seq))
RemoveAt(seq, at) == SubSeq(seq, 1, at - 1) \o SubSeq(seq, at + 1, Len(seq))
SelectInSubSeq(seq, from, to, Fits(_)) ==
  IF from > to THEN 0
  ELSE LET first == CHOOSE at \in from..to + 1 : at > to \/ Fits(seq[at]) IN IF first > to THEN 0 ELSE first
SelectLastInSubSeq(seq, from, to, Fits(_)) ==
  IF from > to THEN 0
  ELSE LET last == to - (CHOOSE back \in 0..(to - from) + 1 : back > to - from \/ Fits(seq[to - back]))
       IN IF last < from THEN 0 ELSE last
SelectInSeq(seq, Fits(_)) == SelectInSubSeq(seq, 1, Len(seq), Fits)
SelectLastInSeq(seq, Fits(_)) == SelectLastInSubSeq(seq, 1, Len(seq), Fits)
RemoveFirstMatch(seq, Fits(_)) == LET at == SelectInSeq(seq, Fits) IN IF at = 0 THEN seq ELSE RemoveAt(seq, at)
RemoveFirst(seq, item) == RemoveFirstMatch(seq, LAMBDA other : other = item)
IsPrefix(start, seq) == Len(start) <= Len(seq) /\ start = SubSeq(seq, 1, Len(start))
IsSuffix(end, seq) == Len(end) <= Len(seq) /\ end = SubSeq(seq, Len(seq) - Len(end) + 1, Len(seq))
IsStrictPrefix(start, seq) == Len(start) < Len(seq) /\ IsPrefix(start, seq)
IsStrictSuffix(end, seq) == Len(end) < Len(seq) /\ IsSuffix(end, seq)
Prefixes(seq) == {SubSeq(seq, 1, last) : last \in 0..Len(seq)}
Suffixes(seq) == {SubSeq(seq, first, Len(seq)) : first \in 1..Len(seq) + 1}
SubSeqs(seq) == UNION {Prefixes(end) : end \in Suffixes(seq)}
AllSubSeqs(seq) == {ValuesInOrder([at \in places |-> seq[at]]) : places \in SUBSET DOMAIN seq}
CommonPrefixes(seqs) == {start \in UNION {Prefixes(seq) : seq \in seqs} : \A seq \in seqs : IsPrefix(start, seq)}
LongestCommonPrefix(seqs) ==
  LET any == CHOOSE seq \in seqs : TRUE
      IsLast(end) == \E seq \in seqs : Len(seq) = end \/ SubSeq(seq, end + 1, end + 1) # SubSeq(any, end + 1, end + 1)
  IN SubSeq(any, 1, CHOOSE end \in 0..Len(any) : end = Len(any) \/ IsLast(end))
SeqMod(number, modulus) == ((number - 1) % modulus) + 1
FoldSeq(Join(_, _), base, seq) == FoldFunction(Join, base, seq)
FoldRight(Join(_, _), seq, base) == FoldSeq(Join, base, Reverse(seq))
FoldLeftDomain(Join(_, _), base, seq) == FoldLeft(Join, base, [at \in 1..Len(seq) |-> at])
FoldRightDomain(Join(_, _), seq, base) == FoldRight(Join, [at \in 1..Len(seq) |-> at], base)
FlattenSeq(seqs) == IF Len(seqs) = 0 THEN seqs ELSE FoldLeft(\o, Head(seqs), Tail(seqs))
Zip(left, right) == [at \in 1..Min({Len(left), Len(right)}) |-> <<left[at], right[at]>>]
ToBag(seq) == FoldLeft(LAMBDA bag, item : bag (+) (item :> 1), <<>>, seq)
IsSorted(seq, Before(_, _)) == \A late \in 1..Len(seq) : \A early \in 1..late - 1 : Before(seq[early], seq[late])
Interleave(odd, even) ==
  CASE Len(odd) = Len(even) ->
    IF Len(odd) = 0 THEN <<<<>>, <<>>>>
    ELSE [at \in 1..2 * Len(odd) |-> <<IF at % 2 = 1 THEN odd[(at + 1) \div 2] ELSE even[at \div 2]>>]
IndexFirstSubSeq(part, seq) == CHOOSE at \in 1..(Len(seq) - Len(part)) + 1 : SubSeq(seq, at, (at + Len(part)) - 1) = part
ReplaceSubSeqAt(at, new, old, seq) == SubSeq(seq, 1, at - 1) \o new \o SubSeq(seq, at + Len(old), Len(seq))
====

---- MODULE BagsExt ----
LOCAL INSTANCE Bags
BagAdd(bag, item) == bag (+) (item :> 1)
BagRemove(bag, item) == bag (-) (item :> 1)
BagRemoveAll(bag, item) == bag (-) (item :> CopiesIn(item, bag))
FoldBag(Join(_, _), base, bag) ==
  LET Copies(item) == CASE Assert(bag[item] >= 0, "a bag has no negative counts") -> [copy \in 1..bag[item] |-> item]
  IN FoldLeft(LAMBDA result, item : FoldLeft(Join, result, Copies(item)), base, SetToSeq(DOMAIN bag))
SumBag(bag) == FoldBag(+, 0, bag)
ProductBag(bag) == FoldBag(LAMBDA result, item : result * item, 1, bag)
LOCAL INSTANCE Folds
MapThenFoldBag(Join(_, _), base, Map(_), Pick(_), bag) ==
  LET Repeated(item) == FoldLeft(LAMBDA result, copy : Join(result, Map(item)), base, [copy \in 1..bag[item] |-> copy])
  IN MapThenFoldSet(Join, base, Repeated, LAMBDA items : CHOOSE item \in items : TRUE, DOMAIN bag)
====
