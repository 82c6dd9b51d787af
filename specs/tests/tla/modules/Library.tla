---- MODULE Library ----
\* TLC, with the community modules, accepts each of these.
EXTENDS Integers, Sequences, FiniteSets, TLC, TLCExt, Json, IOUtils, Randomization, VectorClocks,
        SequencesExt, FiniteSetsExt, Functions, Bitwise, Combinatorics
Sent == [at |-> "a", clock |-> [a |-> 1]]
Got == [at |-> "b", clock |-> [a |-> 1, b |-> 1]]
Told == [at |-> "a", clock |-> [a |-> 2, b |-> 1]]
Ordered(log) == CausalOrder(log, LAMBDA it : it.clock, LAMBDA it : it.at, LAMBDA clock : DOMAIN clock)
ASSUME Ordered(<<Told, Got, Sent>>) = <<Sent, Got, Told>>
ASSUME ToJson([k |-> <<1, TRUE, {"x"}>>]) = "{\"k\":[1,true,[\"x\"]]}"
ASSUME ToJson(0 :> "q\"") = "{\"0\":\"q\\\"\"}"
ASSUME atoi("-12") = -12
ASSUME TLCSet(3, "kept") /\ TLCGet(3) = "kept" /\ TLCGetOrDefault(4, 0) = 0
ASSUME TLCGet("config").mode = "bfs" /\ TLCEval(1 + 1) = 2
ASSUME RandomElement([1..9 -> 1..9]) \in [1..9 -> 1..9]
ASSUME \E some \in {RandomSubset(3, 1..50)} : Cardinality(some) = 3 /\ some \subseteq 1..50
ASSUME RandomSetOfSubsets(4, 2, 1..9) \subseteq SUBSET (1..9)
ASSUME FoldSeq(LAMBDA item, all : all \o <<item>>, <<>>, <<3, 1, 2>>) = <<3, 1, 2>>
ASSUME FoldRight(LAMBDA item, all : all \o <<item>>, <<3, 1, 2>>, <<>>) = <<2, 1, 3>>
ASSUME FoldSet(LAMBDA item, all : 10 * all + item, 0, {3, 1, 2}) = 123
ASSUME SelectInSeq(<<5, 6, 8>>, LAMBDA n : n % 2 = 0) = 2 /\ SelectLastInSeq(<<5, 6, 8>>, LAMBDA n : n > 9) = 0
ASSUME SelectLastInSubSeq(<<6, 6, 6, 6>>, 2, 3, LAMBDA n : n = 6) = 3
ASSUME ReplaceAllSubSeqs("-", "ab", "abcab") = "-c-" /\ ReplaceFirstSubSeq(<<0>>, <<1>>, <<1, 1>>) = <<0, 1>>
ASSUME LongestCommonPrefix({<<1, 2, 3>>, <<1, 2, 4>>}) = <<1, 2>> /\ RemoveFirst(<<1, 2, 1>>, 1) = <<2, 1>>
ASSUME AntiFunction(<<"x", "y">>) = [x |-> 1, y |-> 2] /\ ~IsInjective(<<1, 1>>)
ASSUME <<12 & 10, 12 | 10, 12 ^^ 10, shiftR(12, 2), choose(6, 2)>> = <<8, 14, 6, 3, 15>>
====
