The built-in modules. Each also has the primitives that primitives.rs lists under its name, and sees
all the others. The operators' names and meanings are those of the TLA+ standard and community
modules; where TLC runs Java in place of a definition, the definition here gives the Java's result.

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
TLCSet(register, value) == TRUE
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
IsABag(bag) == \A item \in DOMAIN bag : bag[item] \in Nat \ {0}
BagCardinality(bag) == Total(bag)
a (+) b == [item \in DOMAIN a \cup DOMAIN b |-> CopiesIn(item, a) + CopiesIn(item, b)]
a (-) b == Positive([item \in DOMAIN a |-> a[item] - CopiesIn(item, b)])
a \sqsubseteq b == \A item \in DOMAIN a : a[item] <= CopiesIn(item, b)
BagUnion(bags) == FoldLeft((+), <<>>, ValuesInOrder([bag \in bags |-> bag]))
BagOfAll(Map(_), bag) == FoldLeft((+), <<>>, ValuesInOrder([item \in DOMAIN bag |-> Map(item) :> bag[item]]))
SubBag(bag) ==
  LET With(parts, item) == {Positive(item :> count) @@ part : part \in parts, count \in 0..bag[item]}
  IN FoldLeft(With, {<<>>}, SetToSeq(DOMAIN bag))
====

---- MODULE Folds ----
MapThenFoldSet(Join(_, _), base, Map(_), Pick(_), set) ==
  LET RECURSIVE Over(_)
      Over(left) == IF left = {} THEN base ELSE LET next == Pick(left) IN Join(Map(next), Over(left \ {next}))
  IN Over(set)
====

---- MODULE Functions ----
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
EXTENDS Folds, Functions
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
  IN IF size < 0 THEN {} ELSE FoldLeft(Grow, {{}}, [round \in 1..size |-> round])
Choices(sets) ==
  FoldSet(LAMBDA set, picks : {pick \cup {item} : pick \in picks, item \in set}, {{}}, sets)
ChooseUnique(set, Fits(_)) == CHOOSE item \in set : {other \in set : Fits(other)} = {item}
====

---- MODULE SequencesExt ----
LOCAL INSTANCE Sequences
LOCAL INSTANCE TLC
LOCAL Places(seq, Fits(_)) == {at \in 1..Len(seq) : Fits(seq[at])}
ToSet(seq) == {seq[at] : at \in DOMAIN seq}
SetToSeqs(set) == LET seq == SetToSeq(set) IN {[at \in DOMAIN seq |-> p[seq[at]]] : p \in Permutations(set)}
SetToSortSeq(set, Before(_, _)) == SortSeq(SetToSeq(set), Before)
SetToAllKPermutations(set) == UNION {SetToSeqs(part) : part \in SUBSET set}
TupleOf(set, length) == [1..length -> set]
SeqOf(set, longest) == UNION {TupleOf(set, length) : length \in 0..longest}
BoundedSeq(set, longest) == SeqOf(set, longest)
Contains(seq, item) == item \in ToSet(seq)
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
SelectInSeq(seq, Fits(_)) == LET places == Places(seq, Fits) IN IF places = {} THEN 0 ELSE Min(places)
SelectLastInSeq(seq, Fits(_)) == Max(Places(seq, Fits) \cup {0})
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
  LET common == CommonPrefixes(seqs) IN CHOOSE start \in common : Len(start) = Cardinality(common) - 1
SeqMod(number, modulus) == ((number - 1) % modulus) + 1
FoldSeq(Join(_, _), base, seq) == FoldLeft(LAMBDA result, item : Join(item, result), base, seq)
FoldRight(Join(_, _), seq, base) == FoldSeq(Join, base, Reverse(seq))
FoldLeftDomain(Join(_, _), base, seq) == FoldLeft(Join, base, [at \in 1..Len(seq) |-> at])
FoldRightDomain(Join(_, _), seq, base) == FoldRight(Join, [at \in 1..Len(seq) |-> at], base)
FlattenSeq(seqs) == IF seqs = <<>> THEN <<>> ELSE FoldLeft(\o, Head(seqs), Tail(seqs))
Zip(left, right) == [at \in 1..Min({Len(left), Len(right)}) |-> <<left[at], right[at]>>]
====

---- MODULE BagsExt ----
LOCAL INSTANCE Bags
BagAdd(bag, item) == bag (+) (item :> 1)
BagRemove(bag, item) == bag (-) (item :> 1)
BagRemoveAll(bag, item) == bag (-) (item :> CopiesIn(item, bag))
FoldBag(Join(_, _), base, bag) ==
  FoldLeft(LAMBDA result, item : FoldLeft(Join, result, [copy \in 1..bag[item] |-> item]), base, SetToSeq(DOMAIN bag))
SumBag(bag) == FoldBag(+, 0, bag)
ProductBag(bag) == FoldBag(LAMBDA result, item : result * item, 1, bag)
====

---- MODULE Bitwise ----
a | b == (a + b) - (a & b)
a ^^ b == (a | b) - (a & b)
shiftR(number, places) == number \div 2^places
Not(number) == (2^Cardinality({bit \in 0..61 : 2^bit <= number}) - 1) - number
====

---- MODULE UndirectedGraphs ----
IsUndirectedGraph(graph) ==
  /\ DOMAIN graph = {"node", "edge"}
  /\ \A edge \in graph.edge : edge \subseteq graph.node /\ Cardinality(edge) \in 1..2
IsLoopFreeUndirectedGraph(graph) == IsUndirectedGraph(graph) /\ \A edge \in graph.edge : Cardinality(edge) = 2
UndirectedSubgraph(graph) ==
  UNION {[node : {nodes}, edge : SUBSET (graph.edge \cap SUBSET nodes)] : nodes \in SUBSET graph.node}
Path(graph) == {walk \in Seq(graph.node) \ {<<>>} : \A at \in 2..Len(walk) : {walk[at - 1], walk[at]} \in graph.edge}
SimplePath(graph) ==
  {walk \in UNION {[1..length -> graph.node] : length \in 1..Cardinality(graph.node)} :
     walk \in Path(graph) /\ \A at \in DOMAIN walk : \A earlier \in 1..at - 1 : walk[at] # walk[earlier]}
ConnectedComponents(graph) ==
  LET Link(parts, edge) ==
        LET touched == {part \in parts : part \cap edge # {}} IN (parts \ touched) \cup {UNION touched}
  IN FoldLeft(Link, {{node} : node \in graph.node}, SetToSeq(graph.edge))
AreConnectedIn(a, b, graph) == \E part \in ConnectedComponents(graph) : {a, b} \subseteq part
IsStronglyConnected(graph) == ConnectedComponents(graph) = {graph.node}
====

---- MODULE Graphs ----
LOCAL Reached(graph, from) ==
  FoldLeft(LAMBDA nodes, round : nodes \cup {edge[2] : edge \in {edge \in graph.edge : edge[1] \in nodes}},
           {from} \cap graph.node, [round \in 1..Cardinality(graph.node) |-> round])
IsDirectedGraph(graph) == DOMAIN graph = {"node", "edge"} /\ graph.edge \subseteq graph.node \X graph.node
DirectedSubgraph(graph) ==
  UNION {[node : {nodes}, edge : SUBSET (graph.edge \cap (nodes \X nodes))] : nodes \in SUBSET graph.node}
Transpose(graph) == [graph EXCEPT !.edge = {<<to, from>> : <<from, to>> \in @}]
IsUndirectedGraph(graph) == IsDirectedGraph(graph) /\ graph = Transpose(graph)
Path(graph) == {walk \in Seq(graph.node) \ {<<>>} : \A at \in 2..Len(walk) : <<walk[at - 1], walk[at]>> \in graph.edge}
SimplePath(graph) ==
  {walk \in UNION {[1..length -> graph.node] : length \in 1..Cardinality(graph.node)} :
     walk \in Path(graph) /\ Cardinality({walk[at] : at \in DOMAIN walk}) = Len(walk)}
AreConnectedIn(from, to, graph) == to \in Reached(graph, from)
ConnectionsIn(graph) == [from, to \in graph.node |-> AreConnectedIn(from, to, graph)]
IsStronglyConnected(graph) == \A from \in graph.node : graph.node \subseteq Reached(graph, from)
IsTreeWithRoot(graph, root) ==
  /\ IsDirectedGraph(graph)
  /\ LET children == {edge[1] : edge \in graph.edge}
     IN root \notin children /\ Cardinality(children) = Cardinality(graph.edge)
  /\ \A node \in graph.node : AreConnectedIn(node, root, graph)
====

---- MODULE DyadicRationals ----
RECURSIVE Lowest(_, _)
LOCAL Lowest(top, bottom) ==
  IF top % 2 = 0 /\ bottom % 2 = 0 THEN Lowest(top \div 2, bottom \div 2) ELSE [num |-> top, den |-> bottom]
Zero == [num |-> 0, den |-> 1]
One == [num |-> 1, den |-> 1]
IsDyadicRational(number) == number.den > 0 /\ (number.den & (number.den - 1)) = 0
Add(left, right) == Lowest(left.num * right.den + right.num * left.den, left.den * right.den)
Half(number) == Lowest(number.num, 2 * number.den)
====
