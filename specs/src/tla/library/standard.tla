The modules that come with TLC.

---- MODULE Naturals ----
====

---- MODULE Integers ----
EXTENDS Naturals
====

---- MODULE Reals ----
EXTENDS Integers
====

---- MODULE FiniteSets ----
LOCAL INSTANCE Sequences
====

---- MODULE Sequences ----
LOCAL INSTANCE Naturals
SelectSeq(seq, Keep(_)) == ValuesInOrder([at \in {at \in 1..Len(seq) : Keep(seq[at])} |-> seq[at]])
====

---- MODULE TLC ----
LOCAL INSTANCE FiniteSets
Print(message, result) == result
PrintT(message) == TRUE
TLCEval(value) == value
\* Each permutation of some elements gives one of a further element for each place to put that one.
Permutations(set) ==
  LET With(partial, new) ==
        {(new :> new) @@ p : p \in partial}
          \cup UNION {{(new :> p[old]) @@ [p EXCEPT ![old] = new] : old \in DOMAIN p} : p \in partial}
  IN FoldLeft(With, {<<>>}, SetToSeq(set))
\* An insertion sort from the right, as in TLC, so that ties fall the same way.
SortSeq(seq, Before(_, _)) ==
  LET Insert(sorted, new) ==
        LET stays == Max({0} \cup {at \in 1..Len(sorted) : ~Before(new, sorted[at])})
        IN Append(SubSeq(sorted, 1, stays), new) \o SubSeq(sorted, stays + 1, Len(sorted))
  IN FoldLeft(Insert, <<>>, seq)
====

---- MODULE TLCExt ----
AssertEq(left, right) == left = right
TLCNoOp(value) == value
TLCCache(value, key) == value
TLCDefer(value) == TRUE
PickSuccessor(wanted) == TRUE
TLCGetAndSet(key, Join(_, _), value, default) ==
  CHOOSE old \in {TLCGetOrDefault(key, default)} : TLCSet(key, Join(old, value))
====

---- MODULE Bags ----
EXTENDS TLC
LOCAL Total(counts) == FoldLeft(+, 0, ValuesInOrder(counts))
LOCAL Positive(counts) == [item \in {item \in DOMAIN counts : counts[item] > 0} |-> counts[item]]
EmptyBag == <<>>
BagToSet(bag) == DOMAIN bag
SetToBag(set) == [item \in set |-> 1]
BagIn(item, bag) == item \in DOMAIN bag
CopiesIn(item, bag) == IF item \in DOMAIN bag THEN bag[item] ELSE 0
IsABag(bag) == IsFunction(bag) /\ \A item \in DOMAIN bag : bag[item] \in Nat \ {0}
BagCardinality(bag) == Total(bag)
a (+) b == SumOfBags(a, b)
a (-) b == DifferenceOfBags(a, b)
a \sqsubseteq b == \A item \in DOMAIN a : a[item] <= CopiesIn(item, b)
BagUnion(bags) == FoldLeft((+), <<>>, ValuesInOrder([bag \in bags |-> bag]))
BagOfAll(Map(_), bag) == FoldLeft((+), <<>>, ValuesInOrder([item \in DOMAIN bag |-> Map(item) :> bag[item]]))
SubBag(bag) ==
  LET With(parts, item) == {Positive(item :> count) @@ part : part \in parts, count \in 0..bag[item]}
  IN FoldLeft(With, {<<>>}, SetToSeq(DOMAIN bag))
====

---- MODULE Json ----
====

---- MODULE Randomization ----
TestRandomSetOfSubsets(picks, size, set) == [try \in 1..5 |-> Cardinality(RandomSetOfSubsets(picks, size, set))]
====
