The community modules on numbers, relations and graphs.

---- MODULE Bitwise ----
a | b == (a + b) - (a & b)
a ^^ b == (a | b) - (a & b)
shiftR(number, places) == number \div 2^places
Not(number) == (2^Cardinality({bit \in 0..61 : 2^bit <= number}) - 1) - number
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
PrettyPrint(number) ==
  ToString(number.num) \o (IF number \in {Zero, One} THEN "" ELSE "/" \o ToString(number.den))
====

---- MODULE Combinatorics ----
EXTENDS Naturals
LOCAL UpTo(last) == [at \in 1..last |-> at]
factorial[number \in Nat] == FoldLeft(LAMBDA product, factor : product * factor, 1, UpTo(number))
choose(all, some) ==
  IF some > all THEN 0
  ELSE FoldLeft(LAMBDA ways, at : (ways * (all + 1 - at)) \div at, 1, UpTo(Min({some, all - some})))
====

---- MODULE Statistics ----
EXTENDS Naturals
====

---- MODULE Quorum ----
QuorumSystem(members) ==
  {system \in SUBSET SUBSET members :
     system # {} /\ \A quorum \in system : /\ \A other \in system : quorum \cap other # {}
                                           /\ \A member \in members : quorum \cup {member} \in system}
====

---- MODULE Relation ----
EXTENDS Naturals, FiniteSets
LOCAL Table(Holds(_, _), set) == [a, b \in set |-> Holds(a, b)]
LOCAL IsConnex(rel, set) == \A a \in set : \A b \in set \ {a} : rel[a, b] \/ rel[b, a]
IsReflexive(rel, set) == \A a \in set : rel[a, a]
IsReflexiveUnder(Holds(_, _), set) == IsReflexive(Table(Holds, set), set)
IsIrreflexive(rel, set) == ~\E a \in set : rel[a, a]
IsIrreflexiveUnder(Holds(_, _), set) == IsIrreflexive(Table(Holds, set), set)
IsSymmetric(rel, set) == \A a, b \in set : rel[a, b] => rel[b, a]
IsSymmetricUnder(Holds(_, _), set) == IsSymmetric(Table(Holds, set), set)
IsAntiSymmetric(rel, set) == \A a \in set : ~\E b \in set \ {a} : rel[a, b] /\ rel[b, a]
IsAntiSymmetricUnder(Holds(_, _), set) == IsAntiSymmetric(Table(Holds, set), set)
IsAsymmetric(rel, set) == \A a, b \in set : rel[a, b] => ~rel[b, a]
IsAsymmetricUnder(Holds(_, _), set) == IsAsymmetric(Table(Holds, set), set)
IsTransitive(rel, set) == \A a, b \in set : rel[a, b] => \A c \in set : rel[b, c] => rel[a, c]
IsTransitiveUnder(Holds(_, _), set) == IsTransitive(Table(Holds, set), set)
IsStrictlyPartiallyOrdered(rel, set) == IsAsymmetric(rel, set) /\ IsTransitive(rel, set)
IsStrictlyPartiallyOrderedUnder(Holds(_, _), set) == IsStrictlyPartiallyOrdered(Table(Holds, set), set)
IsPartiallyOrdered(rel, set) == IsReflexive(rel, set) /\ IsTransitive(rel, set) /\ IsAntiSymmetric(rel, set)
IsPartiallyOrderedUnder(Holds(_, _), set) == IsPartiallyOrdered(Table(Holds, set), set)
IsStrictlyTotallyOrdered(rel, set) == IsStrictlyPartiallyOrdered(rel, set) /\ IsConnex(rel, set)
IsStrictlyTotallyOrderedUnder(Holds(_, _), set) == IsStrictlyTotallyOrdered(Table(Holds, set), set)
IsTotallyOrdered(rel, set) == IsPartiallyOrdered(rel, set) /\ IsConnex(rel, set)
IsTotallyOrderedUnder(Holds(_, _), set) == IsTotallyOrdered(Table(Holds, set), set)
TransitiveClosure(rel, set) ==
  FoldLeft(LAMBDA known, via : [a, b \in set |-> known[a, b] \/ (known[a, via] /\ known[via, b])],
           [a, b \in set |-> rel[a, b]], SetToSeq(set))
ReflexiveTransitiveClosure(rel, set) == TransitiveClosure([a, b \in set |-> a = b \/ rel[a, b]], set)
IsConnected(rel, set) == ReflexiveTransitiveClosure(rel, set) = [a, b \in set |-> TRUE]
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
      edges == {edge \in graph.edge : Cardinality(edge) = 2 /\ edge \subseteq graph.node}
  IN FoldLeft(Link, {{node} : node \in graph.node}, SetToSeq(edges))
AreConnectedIn(a, b, graph) == \E part \in ConnectedComponents(graph) : {a, b} \subseteq part
IsStronglyConnected(graph) == ConnectedComponents(graph) = {graph.node}
UndirectedGraphs(nodes) == [node : {nodes}, edge : SUBSET {{a, b} : a, b \in nodes}]
====

---- MODULE Graphs ----
EXTENDS SequencesExt, Relation
LOCAL Reached(graph, from) ==
  LET edges == graph.edge \cap (graph.node \X graph.node) IN
  FoldLeft(LAMBDA nodes, round : nodes \cup {edge[2] : edge \in {edge \in edges : edge[1] \in nodes}},
           from \cap graph.node, [round \in 1..Cardinality(graph.node) |-> round])
IsDirectedGraph(graph) == DOMAIN graph = {"node", "edge"} /\ graph.edge \subseteq graph.node \X graph.node
DirectedSubgraph(graph) ==
  UNION {[node : {nodes}, edge : SUBSET (graph.edge \cap (nodes \X nodes))] : nodes \in SUBSET graph.node}
Transpose(graph) == [graph EXCEPT !.edge = {<<to, from>> : <<from, to>> \in @}]
IsUndirectedGraph(graph) == IsDirectedGraph(graph) /\ graph = Transpose(graph)
Path(graph) == {walk \in Seq(graph.node) \ {<<>>} : \A at \in 2..Len(walk) : <<walk[at - 1], walk[at]>> \in graph.edge}
SimplePath(graph) ==
  {walk \in UNION {[1..length -> graph.node] : length \in 1..Cardinality(graph.node)} :
     walk \in Path(graph) /\ Cardinality({walk[at] : at \in DOMAIN walk}) = Len(walk)}
AreConnectedIn(from, to, graph) == to \in Reached(graph, {from})
ConnectionsIn(graph) == [from, to \in graph.node |-> AreConnectedIn(from, to, graph)]
IsStronglyConnected(graph) == \A from \in graph.node : graph.node \subseteq Reached(graph, {from})
IsTreeWithRoot(graph, root) ==
  /\ IsDirectedGraph(graph) /\ root \in graph.node
  /\ LET children == {edge[1] : edge \in graph.edge}
     IN root \notin children /\ Cardinality(children) = Cardinality(graph.edge)
  /\ \A node \in graph.node : AreConnectedIn(node, root, graph)
UndirectedSubgraph(graph) == {part \in DirectedSubgraph(graph) : part = Transpose(part)}
EmptyGraph == [node |-> {}, edge |-> {}]
Graphs(nodes) == [node : {nodes}, edge : SUBSET (nodes \X nodes)]
GraphUnion(left, right) == [field \in {"node", "edge"} |-> left[field] \cup right[field]]
IsBipartiteWithPartitions(graph, left, right) ==
  left \cap right = {} /\ graph.node \subseteq left \cup right /\ graph.edge \subseteq (left \X right) \cup (right \X left)
AllSuccessors(graph, nodes) == {to \in graph.node : \E from \in nodes : <<from, to>> \in graph.edge}
AllPredecessors(graph, nodes) == AllSuccessors(Transpose(graph), nodes)
Successors(graph, node) == AllSuccessors(graph, {node})
Predecessors(graph, node) == AllPredecessors(graph, {node})
Descendants(graph, node) == Reached(graph, Successors(graph, node))
Ancestors(graph, node) == Descendants(Transpose(graph), node)
HasCycle(graph) == \E node \in graph.node : node \in Descendants(graph, node)
IsDag(graph) == ~HasCycle(graph) /\ IsDirectedGraph(graph)
OutDegree(graph, node) == Cardinality(Successors(graph, node))
InDegree(graph, node) == OutDegree(Transpose(graph), node)
Roots(graph) == graph.node \ AllSuccessors(graph, graph.node)
Leaves(graph) == Roots(Transpose(graph))
====
