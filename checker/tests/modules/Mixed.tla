---- MODULE Mixed ----
\* Ways in which processes share state. Each action has a process and a small number.
EXTENDS Integers, Sequences, FiniteSets, TLC
CONSTANT P
VARIABLES x, own, set, log, queue, store, rec

First == CHOOSE p \in P : TRUE
Init == /\ x = 0 /\ own = [p \in P |-> 0] /\ set = {[by |-> First, v |-> 0]} /\ log = [p \in P |-> <<>>]
        /\ queue = <<>> /\ store = <<>> /\ rec = [items |-> <<0>>, seen |-> {}]

OfX == UNCHANGED <<own, set, log, queue, store, rec>>
OfOwn == UNCHANGED <<x, set, log, queue, store, rec>>
OfSet == UNCHANGED <<x, own, log, queue, store, rec>>
OfLog == UNCHANGED <<x, own, set, queue, store, rec>>
OfQueue == UNCHANGED <<x, own, set, log, store, rec>>
OfStore == UNCHANGED <<x, own, set, log, queue, rec>>
OfRec == UNCHANGED <<x, own, set, log, queue, store>>
Same == x' = x /\ OfX
RECURSIVE Sum(_)
Sum(S) == IF S = {} THEN 0 ELSE LET p == CHOOSE q \in S : TRUE IN own[p] + Sum(S \ {p})

XWrite(p, v) == x' = v /\ OfX
XRead(p, v) == x = v /\ Same
XAdd(p, v) == x + v < 5 /\ x' = x + v /\ OfX
XPick(p, v) == x' \in 0..v /\ OfX
XCopy(p, v) == x >= v /\ own' = [own EXCEPT ![p] = x] /\ OfOwn

OwnSet(p, v) == own' = [own EXCEPT ![p] = v] /\ OfOwn
OwnSeen(p, v) == (\E q \in P \ {p} : own[q] > v) /\ Same
OwnAll(p, v) == (\A q \in P : own[q] <= v) /\ own' = [q \in P |-> IF q = p THEN v + 1 ELSE own[q]] /\ OfOwn
OwnSum(p, v) == Sum(P) = v /\ Same
OwnReset(p, v) == \E q \in P : own[q] = v /\ own' = [own EXCEPT ![q] = 0] /\ OfOwn
OwnMost(p, v) == own[CHOOSE q \in P : \A r \in P : own[r] <= own[q]] - own[p] = v /\ Same

SetAdd(p, v) == set' = set \cup {[by |-> p, v |-> v]} /\ OfSet
SetTake(p, v) == \E m \in set : m.v = v /\ set' = set \ {m} /\ OfSet
SetTurn(p, v) == \E m \in set : m.v = v /\ m.by # p /\ set' = (set \ {m}) \cup {[by |-> p, v |-> (v + 1) % 3]} /\ OfSet
SetCount(p, v) == Cardinality({m \in set : m.v = 1}) = v /\ Same
SetNone(p, v) == (\A m \in set : m.v = v => m.by = p) /\ Same
SetMaybe(p, v) == set' = (IF [by |-> First, v |-> v] \in set THEN set \cup {[by |-> p, v |-> 2]} ELSE set) /\ OfSet
SetAll(p, v) == {m.by : m \in {n \in set : n.v >= v}} \subseteq {p} /\ set' = {m \in set : m.v # v} /\ OfSet
SetEat(p, v) == [by |-> First, v |-> v] \in set /\ set' = set \ {[by |-> First, v |-> v]} /\ OfSet

LogAdd(p, v) == Len(log[p]) < 3 /\ log' = [log EXCEPT ![p] = Append(@, v)] /\ OfLog
LogCopy(p, v) == Len(log[p]) < Len(log[First]) /\ log' = [log EXCEPT ![p] = Append(@, log[First][Len(@) + 1])] /\ OfLog
LogHas(p, v) == (\E q \in P : \E i \in DOMAIN log[q] : log[q][i] = v /\ i > 1) /\ Same
LogLast(p, v) == log[p] # <<>> /\ log[p][Len(log[p])] = v /\ Same
LogCut(p, v) == v < Len(log[p]) /\ log' = [log EXCEPT ![p] = SubSeq(@, 1, v)] /\ OfLog

QueuePush(p, v) == Len(queue) < 3 /\ queue' = queue \o <<v>> /\ OfQueue
QueuePop(p, v) == queue # <<>> /\ Head(queue) = v /\ queue' = Tail(queue) /\ OfQueue
QueueLen(p, v) == Len(queue) = v /\ Same

StorePut(p, v) == store' = (v :> p) @@ store /\ OfStore
StoreNew(p, v) == store' = store @@ (v :> p) /\ OfStore
StoreOwn(p, v) == store' = [store EXCEPT ![v] = p] /\ OfStore
StoreHas(p, v) == v \in DOMAIN store /\ store[v] # p /\ Same
StoreLacks(p, v) == v \notin DOMAIN store /\ Same
StoreSize(p, v) == Cardinality(DOMAIN store) = v /\ Same

RecAdd(p, v) == Len(rec.items) < 3 /\ rec' = [rec EXCEPT !.items = Append(@, v)] /\ OfRec
RecSee(p, v) == rec.items[Len(rec.items)] = v /\ rec' = [rec EXCEPT !.seen = @ \cup {v}] /\ OfRec
RecEither(p, v) == (rec' = [rec EXCEPT !.seen = @ \ {v}] \/ rec' = [rec EXCEPT !.items[1] = v]) /\ OfRec
RecSeen(p, v) == rec.seen \cap {0, 1} = {v} /\ Same

Next == \E p \in P, v \in 0..2 :
  \/ XWrite(p, v) \/ XRead(p, v) \/ XAdd(p, v) \/ XPick(p, v) \/ XCopy(p, v)
  \/ OwnSet(p, v) \/ OwnSeen(p, v) \/ OwnAll(p, v) \/ OwnSum(p, v) \/ OwnReset(p, v) \/ OwnMost(p, v)
  \/ SetAdd(p, v) \/ SetTake(p, v) \/ SetTurn(p, v) \/ SetCount(p, v) \/ SetNone(p, v) \/ SetMaybe(p, v)
  \/ SetAll(p, v) \/ SetEat(p, v)
  \/ LogAdd(p, v) \/ LogCopy(p, v) \/ LogHas(p, v) \/ LogLast(p, v) \/ LogCut(p, v)
  \/ QueuePush(p, v) \/ QueuePop(p, v) \/ QueueLen(p, v)
  \/ StorePut(p, v) \/ StoreNew(p, v) \/ StoreOwn(p, v) \/ StoreHas(p, v) \/ StoreLacks(p, v) \/ StoreSize(p, v)
  \/ RecAdd(p, v) \/ RecSee(p, v) \/ RecEither(p, v) \/ RecSeen(p, v)

XSmall == x < 3
OwnApart == \A p, q \in P : own[p] = 2 /\ own[q] = 2 => p = q
OwnSmall == \A p \in P : own[p] < 2
SetFew == Cardinality(set) < 4
LogAgree == \A p \in P : log[p] # <<>> /\ log[First] # <<>> => log[p][1] = log[First][1]
QueueShort == Len(queue) < 2
StoreFirst == 1 \in DOMAIN store => store[1] = First
RecFew == rec.seen # {0, 1}
====
