One next-state relation a line. actions.rs has TLC's count of the states that each reaches from Init.
---- MODULE Actions ----
EXTENDS Integers, Sequences, FiniteSets, TLC
CONSTANT Nodes
VARIABLES x, y
vars == <<x, y>>

Init == x = 0 /\ y \in {0, 1}
Set(variable, value) == variable' = value
Up == x < 3 /\ x' = x + 1 /\ UNCHANGED y
Down == y > -2 /\ y' = y - 1 /\ UNCHANGED x
Sum == x + y
RECURSIVE AnyBelow(_)
AnyBelow(n) == n > 0 /\ ((\E k \in {n, -n} : x' = k /\ y' = n) \/ AnyBelow(n - 1))
---- MODULE Counter ----
CONSTANT top
VARIABLE count
Tick == count < top /\ count' = count + 1
====
X == INSTANCE Counter WITH count <- x, top <- 2
Y(limit) == INSTANCE Counter WITH count <- y, top <- limit

ByParameter == Set(x, (x + 1) % 5) /\ Set(y, x')
FromSets == x' \in 0..2 /\ y' \in {x', 7}
FromSubsets == x = 0 /\ x' = 1 /\ y' \subseteq 1..3
ReadsItsOwnValue == LET twice == x' * 2 IN (x' = 1 \/ x' = 2) /\ y' = twice
SecondEquationTests == x' \in 0..5 /\ x' = 2 * y /\ y' = y
Branches == CASE x = 0 -> Up [] x = 1 -> (IF y = 0 THEN Down ELSE Up) [] OTHER -> UNCHANGED vars
Implied == (x < 2 => Up) /\ (x >= 2 => Down)
ForEach == \A n \in 1..2 : \E k \in {n, n + 2} : IF n = 1 THEN x' = k \/ x' = -k ELSE y' = k
Recursively == AnyBelow(3)
WhenStuck == Up \/ (~ENABLED Up /\ Down)
StuckAfterwards == (Up \/ Down) /\ (ENABLED Up)'
KeepsSum == x' \in 0..3 /\ y' \in -3..1 /\ UNCHANGED Sum
MustChange == <<x' \in 0..2 /\ y' \in 0..2>>_x /\ x' > x
MayStutter == [Up]_vars
Composed == Up \cdot (Down \cdot Up)
Instances == (X!Tick /\ UNCHANGED y) \/ (\E limit \in {3} : Y(limit)!Tick /\ UNCHANGED x)

Collects == x' \in [Nodes -> 0..1] /\ y' \in SUBSET Nodes
Start == x = [n \in Nodes |-> 0] /\ y = {}
Swaps == Permutations(Nodes)
Size == Cardinality(y)
Small == x < 2
Rising == y' >= y
Spec == Init /\ [][Up \/ Down]_vars /\ WF_vars(Up) /\ \A n \in Nodes : SF_x(Down)
====
