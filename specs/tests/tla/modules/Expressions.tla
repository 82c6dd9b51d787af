One fact a line about the language and the built-in modules. TLC accepts this module too, with
Expressions.cfg and the community modules.
---- MODULE Expressions ----
EXTENDS Integers, Sequences, FiniteSets, Bags, TLC, SequencesExt, FiniteSetsExt, BagsExt, Bitwise
CONSTANTS Nodes, zed, abe, Cost(_), Limit

RECURSIVE Even(_), Odd(_), Ignore(_, _)
Even(n) == n = 0 \/ Odd(n - 1)
Odd(n) == n # 0 /\ Even(n - 1)
Ignore(n, unused) == IF n = 0 THEN 0 ELSE Ignore(n - 1, <<>>[1])
factorial[n \in Nat] == IF n = 0 THEN 1 ELSE n * factorial[n - 1]
binomial[n, k \in 0..6] == IF k = 0 \/ k >= n THEN 1 ELSE binomial[n - 1, k - 1] + binomial[n - 1, k]
Twice(F(_), x) == F(F(x))
Apply(F(_, _), a, b) == F(a, b)
First(a, b) == a
a ++ b == a * 10 + b
a ^+ == a + 1
Parts == /\ one:: 1 = 1
         /\ 2 = 3
         /\ \A n \in Nat : n > 4
Three == 3
---- MODULE Scale ----
CONSTANTS factor, Join(_, _)
Of(n) == Join(factor, n)
====
Double == INSTANCE Scale WITH factor <- 2, Join <- LAMBDA a, b : a * b
Plus(k) == INSTANCE Scale WITH factor <- k, Join <- +
G == INSTANCE UndirectedGraphs
D == INSTANCE Graphs
Q == INSTANCE DyadicRationals
Tree == [node |-> 1..3, edge |-> {<<2, 1>>, <<3, 2>>}]
Line == [node |-> 1..4, edge |-> {{1, 2}, {2, 3}}]

\* Integers
ASSUME <<7 \div 2, (-7) \div 2, (-7) % 3, 2^10, -2^2, 1 - 2 - 3>> = <<3, -4, 2, 1024, -4, -4>>
ASSUME \b101 + \o17 + \hFF = 275
ASSUME 3..2 = {} /\ Cardinality(1..2000000000) = 2000000000
ASSUME <<12 & 10, 12 | 10, 12 ^^ 10, shiftR(12, 2), Not(5)>> = <<8, 14, 6, 3, 2>>
\* Logic
ASSUME FALSE => 1 \div 0 = 1
ASSUME (TRUE <=> 1 < 2) /\ ~(FALSE /\ <<>>[1])
ASSUME \A <<a, b>> \in {<<1, 2>>, <<2, 3>>}, c \in {1} : a + c = b
ASSUME (CASE 1 > 2 -> "a" [] 2 > 1 -> "b" [] 3 > 1 -> "c" [] OTHER -> "d") = "b"
ASSUME ∀ n ∈ 1‥3 : ∃ m ∈ {2, 4} ∪ {9} : n ≤ m ∧ ¬(n ≠ n)
\* Sets
ASSUME {1, 2} \cup {2, 3} = 1..3 /\ {1, 2} \cap {2, 3} = {2} /\ {1, 2} \ {2, 3} = {1}
ASSUME {a + b : a \in 1..2, b \in {10, 20}} = {11, 12, 21, 22}
ASSUME {<<a, b>> \in (1..2) \X (1..2) : a < b} = {<<1, 2>>}
ASSUME SUBSET {1, 2} = {{}, {1}, {2}, {1, 2}} /\ UNION {{1}, {2, 3}} = 1..3
ASSUME [{1, 2} -> {0}] = {<<0, 0>>} /\ [{} -> {}] = {<<>>} /\ [{1} -> {}] = {}
ASSUME [a : {1, 2}, b : {3}] = {[a |-> 1, b |-> 3], [b |-> 3, a |-> 2]}
ASSUME {1} \X {2} \X {3} = {<<1, 2, 3>>} /\ ({1} \X {2}) \X {3} = {<<<<1, 2>>, 3>>}
ASSUME {-1, 0, 1} \cap Nat = {0, 1} /\ {-1, 0} \ Nat = {-1}
ASSUME IsFiniteSet(SUBSET (1..100)) /\ ~IsFiniteSet(Nat)
\* Membership without enumeration
ASSUME 5 \in Nat \ {0} /\ -5 \notin Nat /\ -5 \in Int /\ "a" \in STRING /\ zed \notin Nat
ASSUME <<1, 2>> \in Seq(Nat) /\ <<1, -2>> \notin Seq(Nat) /\ <<>> \in Seq({})
ASSUME {1, 99} \in SUBSET (1..100) /\ {0} \notin SUBSET (1..100) /\ {{1}} \subseteq SUBSET Nat
ASSUME [n \in 1..40 |-> n] \in [1..40 -> Nat] /\ <<1>> \notin [1..2 -> Nat]
ASSUME [a |-> 1, b |-> <<"x">>] \in [a : Nat, b : Seq(STRING)] /\ [a |-> 1] \notin [a : Nat, b : Nat]
ASSUME 4 \in {n \in Nat : n % 2 = 0} /\ 3 \notin {n \in Nat : n % 2 = 0}
ASSUME <<7, 7>> \in UNION {[1..n -> 5..9] : n \in 0..2} /\ <<1, "a">> \in Nat \X STRING
\* Functions
ASSUME [n \in 1..2 |-> n * n] = <<1, 4>> /\ [s \in {"a"} |-> 1] = [a |-> 1]
ASSUME [a, b \in 1..2 |-> a - b][2, 1] = 1 /\ [n \in Nat |-> n + 1][41] = 42
ASSUME [<<1, <<2, 3>>>> EXCEPT ![2][1] = @ + 5, ![2][1] = @ * 2] = <<1, <<14, 3>>>>
ASSUME [[a |-> <<1>>] EXCEPT !.a = [@ EXCEPT ![1] = @ + 1]] = [a |-> <<2>>]
ASSUME [<<1>> EXCEPT ![2] = 5] = <<1>>
ASSUME (1 :> "a" @@ 2 :> "b" @@ 1 :> "c") = <<"a", "b">> /\ DOMAIN [a |-> 1] = {"a"}
ASSUME factorial[10] = 3628800 /\ binomial[6, 3] = 20 /\ Cardinality(DOMAIN binomial) = 49
ASSUME LET sum[S \in SUBSET (1..30)] == IF S = {} THEN 0 ELSE Min(S) + sum[S \ {Min(S)}] IN sum[1..30] = 465
\* Sequences and strings
ASSUME Append(<<1>>, 2) \o Tail(<<9, 3>>) = <<1, 2, 3>> /\ Head(<<4>>) = 4 /\ Len(<<>>) = 0
ASSUME SubSeq(<<1, 2, 3>>, 2, 3) = <<2, 3>> /\ SubSeq(<<1>>, 5, 4) = <<>>
ASSUME SelectSeq(<<1, 2, 3, 4>>, LAMBDA n : n % 2 = 0) = <<2, 4>>
ASSUME "ab" \o "c" = "abc" /\ Len("a\"b") = 3 /\ SubSeq("abc", 2, 3) = "bc"
ASSUME ToString(<<1, "a", {zed}>>) = "<<1, \"a\", {zed}>>"
ASSUME SortSeq(<<<<2, 1>>, <<1, 2>>, <<2, 3>>>>, LAMBDA a, b : a[1] < b[1]) = <<<<1, 2>>, <<2, 1>>, <<2, 3>>>>
ASSUME SortSeq(<<<<2, 1>>, <<1, 2>>, <<2, 3>>>>, LAMBDA a, b : a[1] <= b[1]) = <<<<1, 2>>, <<2, 3>>, <<2, 1>>>>
\* Operators
ASSUME Even(100) /\ Odd(7) /\ Ignore(3, 0) = 0 /\ First(1, <<>>[1]) = 1
ASSUME Twice(LAMBDA n : n * n, 3) = 81 /\ Apply(-, 5, 3) = 2 /\ Apply(++, 1, 2) = 12 /\ (4)^+ = 5
ASSUME \A base \in 1..2 : LET RECURSIVE Up(_) Up(n) == IF n = 0 THEN base ELSE Up(n - 1) + n IN Up(3) = base + 6
ASSUME {LET square == n * n IN square + square : n \in 1..3} = {2, 8, 18}
ASSUME Double!Of(4) = 8 /\ Plus(3)!Of(4) = 7 /\ Twice(Double!Of, 1) = 4
ASSUME Parts!1 /\ ~Parts!2 /\ Parts!one /\ Parts!3!(5)
ASSUME Cost(zed) = 7 /\ Cost(abe) = 8 /\ Limit = 3
\* CHOOSE takes the first in TLC's order: names as first written, and smaller collections first.
ASSUME (CHOOSE n \in {3, 1, 2} : n > 1) = 2
ASSUME (CHOOSE n \in Nodes : TRUE) = zed /\ SetToSeq(Nodes) = <<zed, abe>>
ASSUME (CHOOSE s \in {"written first", "a later one"} : TRUE) = "written first"
ASSUME SetToSeq({"not a name", "val", "Tree"}) = <<"Tree", "val", "not a name">>
ASSUME (CHOOSE S \in SUBSET Nodes : S # {}) = {zed}
ASSUME (CHOOSE s \in {<<1, 1>>, <<2>>} : TRUE) = <<2>>
ASSUME (CHOOSE r \in {[yy |-> 2, bb |-> 1], [yy |-> 1, bb |-> 2]} : TRUE).yy = 1
ASSUME (CHOOSE f \in [Nodes -> 1..2] : f[zed] # f[abe])[zed] = 1
ASSUME (CHOOSE v \in {1, zed} : TRUE) = zed
ASSUME (CHOOSE n \in {0, 1} : 1 \div (1 - n) = 1) = 0
\* Bags
ASSUME SetToBag({1, 2}) (+) SetToBag({2}) = <<1, 2>> /\ <<1, 2>> (-) <<1, 1>> = (2 :> 1)
ASSUME BagCardinality(<<1, 2>>) = 3 /\ CopiesIn(3, <<1>>) = 0 /\ <<1>> \sqsubseteq <<2>> /\ ~IsABag(<<0>>)
ASSUME BagUnion({<<1>>, <<1, 1>>}) = <<2, 1>> /\ BagOfAll(Odd, <<1, 2, 4>>) = (TRUE :> 5 @@ FALSE :> 2)
ASSUME SubBag(<<2>>) = {EmptyBag, <<1>>, <<2>>} /\ BagToSet(<<4>>) = {1} /\ BagIn(1, <<4>>)
ASSUME BagAdd(<<1>>, 1) = <<2>> /\ BagRemove(<<1, 1>>, 2) = <<1>> /\ BagRemoveAll(<<1, 5>>, 2) = <<1>>
ASSUME SumBag(<<1, 2>>) = 5 /\ ProductBag(<<1, 3>>) = 8 /\ FoldBag(LAMBDA a, b : a * 10 + b, 0, <<1, 2>>) = 122
\* The community modules
ASSUME Cardinality(Permutations(1..4)) = 24 /\ Permutations({1, 2}) = {<<1, 2>>, <<2, 1>>}
ASSUME FoldLeft(++, 0, <<1, 2, 3>>) = 123 /\ FoldRight(++, <<1, 2>>, 3) = 33 /\ FoldSeq(++, 0, <<1, 2>>) = 30
ASSUME FoldSet(Cons, <<>>, {1, 2, 3}) = <<3, 2, 1>> /\ FoldFunction(Cons, <<>>, <<7, 8>>) = <<8, 7>>
ASSUME FoldLeftDomain(++, 0, <<5, 5>>) = 12 /\ FoldRightDomain(Cons, <<5, 5>>, <<>>) = <<1, 2>>
ASSUME MapThenFoldSet(Cons, <<>>, LAMBDA n : -n, Max, 1..3) = <<-3, -2, -1>>
ASSUME SumSet(1..4) = 10 /\ ProductSet(1..4) = 24 /\ MapThenSumSet(LAMBDA n : 1, Nodes) = 2
ASSUME SymDiff(1..2, 2..3) = {1, 3} /\ Quantify(1..5, Odd) = 3 /\ ChooseUnique(1..3, Even) = 2
ASSUME kSubset(2, 1..3) = {{1, 2}, {1, 3}, {2, 3}} /\ Choices({{1, 2}, {3}}) = {{1, 3}, {2, 3}}
ASSUME Range(<<4, 4>>) = {4} /\ Restrict(<<4, 5>>, {2}) = (2 :> 5) /\ RestrictValues(<<4, 5>>, Even) = <<4>>
ASSUME AntiFunction(<<2, 3, 1>>) = <<3, 1, 2>> /\ Inverse(<<2>>, {1}, {2}) = (2 :> 1) /\ ~IsInjective(<<1, 1>>)
ASSUME <<Cardinality(Injection(1..2, 1..3)), Cardinality(Surjection(1..3, 1..2))>> = <<6, 6>>
ASSUME Pointwise(<<1, 2>>, <<3, 4>>, +) = <<4, 6>> /\ IsRestriction(<<1>>, <<1, 2>>) /\ ~ExistsBijection({1}, {})
ASSUME SetToSortSeq({3, 1, 2}, >) = <<3, 2, 1>> /\ SetToSeqs({5, 6}) = {<<5, 6>>, <<6, 5>>}
ASSUME BoundedSeq({1}, 2) = {<<>>, <<1>>, <<1, 1>>} /\ SetToAllKPermutations({1}) = {<<>>, <<1>>}
ASSUME Reverse(<<1, 2>>) = <<2, 1>> /\ Front(<<1, 2>>) = <<1>> /\ Last(<<1, 2>>) = 2 /\ Contains(<<1>>, 1)
ASSUME InsertAt(<<1, 3>>, 2, 2) = <<1, 2, 3>> /\ RemoveAt(<<1, 2>>, 1) = <<2>> /\ ReplaceAt(<<1>>, 1, 2) = <<2>>
ASSUME Remove(<<1, 2, 1>>, 1) = <<2>> /\ RemoveFirst(<<1, 2, 1>>, 1) = <<2, 1>> /\ ReplaceAll(<<1, 1>>, 1, 2) = <<2, 2>>
ASSUME <<SelectInSeq(<<1, 2, 4>>, Even), SelectLastInSeq(<<1, 2, 4>>, Even), SelectInSeq(<<1>>, Even)>> = <<2, 3, 0>>
ASSUME IsPrefix(<<1>>, <<1, 2>>) /\ ~IsStrictPrefix(<<1>>, <<1>>) /\ IsSuffix(<<2>>, <<1, 2>>) /\ ~IsSuffix(<<1>>, <<1, 2>>)
ASSUME Suffixes(<<1, 2>>) = {<<>>, <<2>>, <<1, 2>>} /\ LongestCommonPrefix({<<1, 2>>, <<1, 3>>}) = <<1>>
ASSUME <<1, 3>> \in AllSubSeqs(<<1, 2, 3>>) \ SubSeqs(<<1, 2, 3>>) /\ SeqMod(6, 3) = 3
ASSUME FlattenSeq(<<<<1>>, <<>>, <<2>>>>) = <<1, 2>> /\ Zip(<<1, 2>>, <<3>>) = <<<<1, 3>>>>
ASSUME G!ConnectedComponents(Line) = {1..3, {4}} /\ ~G!IsStronglyConnected(Line) /\ G!AreConnectedIn(1, 3, Line)
ASSUME G!IsLoopFreeUndirectedGraph(Line) /\ Cardinality(G!SimplePath(Line)) = 10 /\ Cardinality(G!UndirectedSubgraph(Line)) = 26
ASSUME D!IsTreeWithRoot(Tree, 1) /\ ~D!IsTreeWithRoot(D!Transpose(Tree), 1) /\ ~D!IsStronglyConnected(Tree)
ASSUME D!ConnectionsIn(Tree)[3, 1] /\ Cardinality(D!SimplePath(Tree)) = 6 /\ Cardinality(D!DirectedSubgraph(Tree)) = 13
ASSUME Q!Add(Q!Half(Q!Half(Q!One)), Q!Half(Q!One)) = [num |-> 3, den |-> 4] /\ Q!Add(Q!Half(Q!One), Q!Half(Q!One)) = Q!One
====
