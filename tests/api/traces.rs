//! What `tlatrace-traces` has promised.

use crate::Shareable;
use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io::Write;
use std::ops::Deref;
use tlatrace_traces::zookeeper::{
    Catchup, Content, Disk, Ensemble, Entry, Epoch, Event, Feature, Notification, Server, Sid, Time,
    Transactions, Vote, Zxid,
};
use tlatrace_traces::{
    Action, Claim, DiffOptions, Difference, Ending, Fidelity, Format, Group, Header, Items, Likeness, Map,
    Name, NameOrder, Observation, Op, Output, Position, Reordering, Row, Seen, Trace, TraceDiff, TraceWriter,
    Update, UpdateError, Value, changes, diff, differences, group, restore,
};

const _: fn(Sid) -> u64 = |same| same;
const _: fn(Epoch) -> u32 = |same| same;
fields!(Ensemble {
    servers: BTreeMap<Sid, Server>,
    damaged: Vec<Position>,
    missing: Vec<String>,
    notes: Vec<String>,
} and more);
fields!(Server { log: Vec<Entry>, logged: Vec<Transactions>, disk: Disk } and more);
fields!(Disk {
    transactions: Vec<Transactions>,
    snapshots: Vec<Zxid>,
    current_epoch: Option<(Epoch, Name)>,
    accepted_epoch: Option<(Epoch, Name)>,
} and more);
fields!(Transactions { file: Name, first: Zxid, contents: Vec<Content> });
fields!(Content { line: u32, request: u32, whole: u32, without_digest: u32 });
fields!(Entry { event: Event, at: Position, time: Option<Time>, text: Box<str> } and more);
variants!(Event {
    Started,
    Loaded(a: Zxid),
    Looking,
    Stood(a: Zxid),
    Notified(a: Notification),
    Leading,
    Following,
    Observing,
    Voter(a: Sid),
    Observer(a: Sid),
    Comparing { learner: Sid, last: Zxid, committed: Zxid, applied: Option<Zxid> },
    Sent(a: Sid, b: Catchup),
    SentSnapshot { last: Zxid, snapshot: Zxid },
    Established { quorum: Option<Vec<Sid>>, epoch: Epoch },
    Serving,
    CatchingUp(a: Catchup),
    NewLeader,
    StoredEpoch(a: Epoch),
    UpToDate,
    Received(a: Zxid),
    CommitOutOfTurn,
    Rolled(a: Zxid),
    Snapshotting(a: Zxid),
    SnapshotTaken,
    Broadcast(a: tlatrace_traces::zookeeper::Step, b: tlatrace_traces::zookeeper::Span),
    Unsupported(a: Feature),
} and more);
variants!(tlatrace_traces::zookeeper::Step { Propose, Acknowledge, Commit });
variants!(Feature { MembershipChange, WeightedQuorums, OldProtocol } and more);
variants!(Catchup { Diff(a: Zxid), Trunc(a: Zxid), Snap(a: Option<Zxid>) });
fields!(Notification { from: Sid, looking: bool, round: u64, vote: Vote, members_since: Option<Zxid> });
fields!(Vote { epoch: Epoch, zxid: Zxid, leader: Sid });
const _: fn(u64) -> Zxid = Zxid;
fields!(tlatrace_traces::zookeeper::Span { first: Zxid, last: Zxid });
const _: fn(u64) -> Time = Time;
fields!(DiffOptions { ignore: Vec<Name>, symmetry: bool } and more);
fields!(Group { members: Vec<usize> } and more);
variants!(Likeness { Steps, LastState } and more);
variants!(Reordering { Independent, SameActions } and more);
variants!(Row { Same(a: usize, b: usize), Changed(a: usize, b: usize), Left(a: usize), Right(a: usize) });
fields!(TraceDiff {
    left: Trace,
    right: Trace,
    renaming: Vec<(Name, Name)>,
    rows: Vec<Row>,
    common_prefix: usize,
    same_last_state: Option<bool>,
    same_claim: Option<bool>,
    same_ending: bool,
    reordering: Option<Reordering>,
    caveats: Vec<&'static str>,
} and more);
fields!(Difference { path: String, left: Option<Value>, right: Option<Value> } and more);
variants!(Fidelity { Exact, Itf, Json });
fields!(Action { name: Name, args: smallvec::SmallVec<[Value; 2]> });
fields!(Observation { at: Position, action: Option<Action>, seen: Seen });
fields!(Position { file: Name, line: u64 });
variants!(Seen { State(a: tlatrace_traces::State), Return(a: tlatrace_traces::State), Updates(a: Vec<Update>) });
variants!(Claim { Invariant(a: Name), Property(a: Option<Name>), Deadlock, EvaluationError } and more);
variants!(Ending { Finite, Stuttering, Lasso { back_to: usize, step: Box<Observation> } } and more);
variants!(Format { TlcText, TlcJson, Itf, EventLog } and more);
fields!(Header { format: Format, claim: Option<Claim>, order: NameOrder } and more);
fields!(Trace { header: Header, observations: Vec<Observation>, ending: Ending });
variants!(Op {
    Init,
    Update,
    AddElement,
    AddElements,
    RemoveElement,
    Clear,
    AddElementToBag,
    RemoveElementFromBag,
    AddToBag,
    RemoveFromBag,
    ClearBag,
    AppendElement,
    ResetKey,
    SetKey,
    UpdateRec,
    InitRec,
    Add,
    Sub,
    Unchanged,
} and more);
fields!(Update { variable: Name, path: Vec<Value>, op: Op, args: Vec<Value> });
variants!(Value {
    Bool(a: bool),
    Int(a: i64),
    BigInt(a: Name),
    Str(a: Name),
    Model(a: Name),
    Set(a: Items),
    Seq(a: Items),
    Map(a: Map),
});
variants!(Output { Itf, Tlc, Ndjson } and more);

signatures! {
    fn => Transactions::last(this: &Transactions) -> Zxid;
    fn => Entry::new(event: Event, at: Position, time: Option<Time>, text: &str) -> Entry;
    fn => Catchup::zxid(this: Catchup) -> Option<Zxid>;
    fn => Zxid::new(epoch: Epoch, counter: u32) -> Zxid;
    fn => Zxid::epoch(this: Zxid) -> Epoch;
    fn => Zxid::counter(this: Zxid) -> u32;
    fn => Zxid::next(this: Zxid) -> Zxid;
    fn => Row::indexes(this: Row) -> [Option<usize>; 2];
    fn => TraceDiff::is_equal(this: &TraceDiff) -> bool;
    fn => TraceDiff::first_difference(this: &TraceDiff) -> Option<usize>;
    fn => TraceDiff::details(this: &TraceDiff, row: Row) -> Vec<Difference>;
    fn => TraceDiff::last_differences(this: &TraceDiff) -> Vec<Difference>;
    fn => changes(before: Option<&tlatrace_traces::State>, step: &Observation) -> Vec<Difference>;
    fn => diff(left: &Trace, right: &Trace, options: &DiffOptions) -> TraceDiff;
    fn => group(traces: &[Trace], ignored: &[Name], likeness: Likeness) -> Vec<Group>;
    fn => Difference::collection(this: &Difference) -> Option<&str>;
    fn => differences(variable: Name, left: &Value, right: &Value) -> Vec<Difference>;
    fn => Fidelity::matches(this: Fidelity, actual: &Value, seen: &Value) -> bool;
    fn['a] => Fidelity::entry(this: Fidelity, seen: &'a Value, key: &Value) -> Option<&'a Value>;
    fn => restore(seen: &Value, like: &Value, fidelity: Fidelity) -> Value;
    fn => Name::new(text: &str) -> Name;
    fn => Name::as_str(this: Name) -> &'static str;
    fn => NameOrder::rank(this: &NameOrder, name: Name) -> usize;
    fn => NameOrder::names(this: &NameOrder) -> &[Name];
    fn => Action::new(name: impl Into<Name>, args: impl IntoIterator<Item = Value>) -> Action;
    fn => Action::unnamed(args: impl IntoIterator<Item = Value>) -> Action;
    fn => Action::is_unnamed(this: &Action) -> bool;
    fn => Action::stuttering() -> Action;
    fn => Action::is_stuttering(this: &Action) -> bool;
    fn => Action::admits(this: &Action, name: Name, args: &[Value]) -> bool;
    fn => Observation::state(this: &Observation) -> Option<&tlatrace_traces::State>;
    fn => Observation::without(this: &Observation, variables: &[Name]) -> Observation;
    fn => Observation::ignore(this: &mut Observation, variables: &[Name]);
    fn => Observation::for_each_atom(this: &Observation, visit: &mut impl FnMut(&Value));
    fn => tlatrace_traces::State::get(this: &tlatrace_traces::State, variable: Name) -> Option<&Value>;
    fn => tlatrace_traces::State::iter(this: &tlatrace_traces::State) -> impl ExactSizeIterator<Item = (Name, &Value)>;
    fn => tlatrace_traces::State::retain(this: &mut tlatrace_traces::State, keep: impl FnMut(Name) -> bool);
    fn => Ending::step_back(this: &Ending) -> Option<Observation>;
    fn => Format::name(this: Format) -> &'static str;
    fn => Format::fidelity(this: Format) -> Fidelity;
    fn => Header::new(format: Format) -> Header;
    fn => Trace::write(this: &Trace, out: impl Write, output: Output) -> std::io::Result<()>;
    fn => Op::named(name: &str) -> Option<Op>;
    fn => Op::name(this: Op) -> &'static str;
    fn => Op::arity(this: Op) -> usize;
    fn => Update::reads_initial(this: &Update) -> bool;
    fn => Update::apply(this: &Update, before: &Value, initial: Option<&Value>) -> Result<Value, UpdateError>;
    fn => Update::all_lead(updates: &[Update], before: Value, after: &Value, initial: Option<&Value>) -> bool;
    fn => Items::new(values: impl IntoIterator<Item = Value, IntoIter: ExactSizeIterator>) -> Items;
    fn => Map::keys(this: &Map) -> &Items;
    fn => Map::values(this: &Map) -> &[Value];
    fn => Map::iter(this: &Map) -> impl ExactSizeIterator<Item = (&Value, &Value)>;
    fn => Map::position(this: &Map, key: &Value) -> Option<usize>;
    fn => Value::nil() -> Value;
    fn['a] => Value::in_order(this: &'a Value, order: &'a NameOrder) -> impl Display + 'a;
    fn => Value::brief(this: &Value, width: usize) -> String;
    fn => Value::string(text: &str) -> Value;
    fn => Value::model(name: &str) -> Value;
    fn => Value::set(elements: impl IntoIterator<Item = Value>) -> Value;
    fn => Value::seq(elements: impl IntoIterator<Item = Value>) -> Value;
    fn => Value::map(pairs: impl IntoIterator<Item = (Value, Value)>) -> Value;
    fn => Value::record(fields: impl IntoIterator<Item = (Name, Value)>) -> Value;
    fn[I: IntoIterator<Item = Value, IntoIter: ExactSizeIterator>] => Value::function(keys: Items, values: I) -> Value;
    fn => Value::as_name(this: &Value) -> Option<Name>;
    fn['s] => Value::get(this: &'s Value, key: &Value) -> Option<&'s Value>;
    fn => Value::field(this: &Value, field: Name) -> Option<&Value>;
    fn => Value::pairs(this: &Value) -> Option<impl ExactSizeIterator<Item = (Value, &Value)>>;
    fn => Value::for_each_atom(this: &Value, visit: &mut impl FnMut(&Value));
    fn => Value::map_atoms(this: &Value, rename: &impl Fn(&Value) -> Value) -> Value;
    fn => Value::fingerprint(this: &Value) -> u64;
    fn[W: Write] => TraceWriter::new(out: W, output: Output, header: &Header) -> TraceWriter<W>;
    fn[W: Write] => TraceWriter::write(this: &mut TraceWriter<W>, observation: &Observation) -> std::io::Result<()>;
    fn[W: Write] => TraceWriter::finish(this: TraceWriter<W>, ending: &Ending) -> std::io::Result<()>;
}

implements! {
    Ensemble: Clone, Debug, Default, Eq, Shareable;
    Server: Clone, Debug, Default, Eq, Shareable;
    Disk: Clone, Debug, Default, Eq, Shareable;
    Transactions: Clone, Debug, Eq, Shareable;
    Content: Copy, Debug, Eq, Shareable;
    Entry: Clone, Debug, Eq, Shareable;
    Event: Clone, Debug, Eq, Shareable;
    tlatrace_traces::zookeeper::Step: Copy, Debug, Eq, Shareable;
    Feature: Copy, Debug, Eq, Shareable;
    Catchup: Copy, Debug, Eq, Display, Shareable;
    Notification: Copy, Debug, Eq, Shareable;
    Vote: Copy, Debug, Ord, Display, Shareable;
    Zxid: Copy, Debug, Default, Ord, Hash, Display, Shareable;
    tlatrace_traces::zookeeper::Span: Copy, Debug, Eq, Display, Shareable;
    Time: Copy, Debug, Ord, Display, Shareable;
    DiffOptions: Clone, Debug, Default, Shareable;
    Group: Clone, Debug, Eq, Shareable;
    Likeness: Copy, Debug, Eq, Shareable;
    Reordering: Copy, Debug, Eq, Shareable;
    Row: Copy, Debug, Eq, Shareable;
    TraceDiff: Clone, Debug, Shareable;
    Difference: Clone, Debug, Eq, Hash, Shareable;
    Fidelity: Copy, Debug, Default, Ord, Shareable;
    NameOrder: FromIterator<Name>;
    Name: Copy, Ord, Hash, Deref, From<&'static str>, Display, Debug, serde::Serialize, Shareable;
    NameOrder: Clone, Debug, Default, Eq, FromIterator<Name>, Shareable;
    Action: Clone, Debug, Eq, Hash, Display, Shareable;
    Observation: Clone, Debug, Eq, Shareable;
    Position: Copy, Debug, Eq, Hash, Display, Shareable;
    Seen: Clone, Debug, Eq, Shareable;
    tlatrace_traces::State: Clone, Debug, Default, Eq, Hash, FromIterator<(Name, Value)>, Shareable;
    Claim: Clone, Debug, Eq, Hash, Display, Shareable;
    Ending: Clone, Debug, Default, Eq, Shareable;
    Format: Copy, Debug, Eq, Shareable;
    Header: Clone, Debug, Eq, Shareable;
    Trace: Clone, Debug, Eq, Shareable;
    Op: Copy, Debug, Eq, Shareable;
    Update: Clone, Debug, Eq, Shareable;
    UpdateError: Clone, Debug, Eq, std::error::Error, Display, Shareable;
    Items: Clone, Deref, Ord, Shareable;
    Map: Clone, Ord, Shareable;
    Value: Display, Debug, Clone, Ord, Hash, From<bool>, From<i64>, Shareable;
    Output: Copy, Debug, Eq, Shareable;
    TraceWriter<Vec<u8>>: Shareable;
}
