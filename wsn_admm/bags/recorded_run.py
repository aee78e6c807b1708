"""One run of one network, picked out of a bag that may hold others."""

import math
import re
import sqlite3
import struct
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from wsn_admm.bags.edge_messages import TREE_TYPE, VARIABLES, Link, canonical
from wsn_admm.bags.merge_link_topics import Recorded, in_link_order
from wsn_admm.bags.storage.bag_files import Storage
from wsn_admm.bags.storage.typestore import PREFIX, deserialise
from wsn_admm.base import topics
from wsn_admm.base.errors import InputError
from wsn_admm.network.view import NodeView
from wsn_admm.protocol.events import Levels, StopRoutes, SweepProgress, Table
from wsn_admm.protocol.journal import Entry, JournalPage
from wsn_admm.protocol.wire.codec import head_of
from wsn_admm.protocol.wire.constants import PROTOCOL
from wsn_admm.results import ros_messages
from wsn_admm.results.from_topics import RECORDING_VERSION, Run
from wsn_admm.results.ros_messages import Info

_NODE = r"(node_\w+)"
_LEAVES = {
    "RunInfo": topics.RUN,
    "Progress": topics.PROGRESS,
    "Levels": topics.LEVELS,
    "Result": topics.RESULT,
    "NodeInfo": f"{_NODE}/info",
    "ForwardingTable": f"{_NODE}/routes",
    "StopRoutes": f"{_NODE}/stop_routes",
    "Journal": f"{_NODE}/journal",
    **dict.fromkeys(VARIABLES, f"{_NODE}/to/{_NODE}"),
    TREE_TYPE: f"{_NODE}/to/tree/to/{_NODE}",
}
_READERS: dict[str, Callable[[Any], Any]] = {
    "RunInfo": ros_messages.read_run,
    "Progress": ros_messages.read_progress,
    "Levels": ros_messages.read_levels,
    "NodeInfo": ros_messages.read_info,
    "ForwardingTable": ros_messages.read_table,
    "StopRoutes": ros_messages.read_stop_routes,
    "Journal": ros_messages.read_journal,
}
_ALGORITHMS = {"PaperEdge": "paper", "SubgradientEdge": "subgradient"}
_ROLES = ("sensor", "gateway", "sink")


@dataclass(frozen=True, eq=False)
class Topic:
    """A topic of wsn_admm, with the parts of its name."""

    name: str
    namespace: str
    type: str
    nodes: tuple[str, ...]
    """The node names in the topic: none, its owner's, or a sender's and a receiver's."""


def read(topic: Topic, data: bytes) -> Any:
    """The record in a monitoring message (a Result stays a message), or None if it is unusable."""
    try:
        message = deserialise(data, topic.type)
        item = _READERS[topic.type](message) if topic.type in _READERS else message
    except Exception:  # noqa: BLE001 (generated decoders fail in many ways on damaged bytes)
        return None
    return item if _is_valid(item) else None


def _is_valid(item: object) -> bool:
    match item:
        case SweepProgress():
            finite = math.isfinite(item.primal_residual + item.dual_residual)
            return finite and item.lifetime_s > 0 and item.upper_bound_s > 0
        case Levels():
            return len(item.levels) > 1 and all(s > 0 for level in item.levels for s in level)
        case Table():
            return _is_valid(item.node) and math.isfinite(sum(item.next_hops.values(), item.price))
        case StopRoutes():
            return all(
                0 <= x <= 1 + 1e-9 for x in (*item.shares, *(leg.share for leg in item.legs))
            )
        case Info():
            return _is_valid(item.setup.view)
        case NodeView():
            costs = sum(n.send_j_per_bit + n.receive_j_per_bit for n in item.neighbours)
            others = sum(item.position_m or (), item.rate_bps + item.idle_w + costs)
            return item.role in _ROLES and item.energy_j > 0 and math.isfinite(others)
    return True


class Recording:
    """One run's messages, opened by `open_recording`. What grows with the run is kept on disk."""

    def __init__(self, storage: Storage, namespace: str | None, run: int | None) -> None:
        self.path = storage.path
        self._storage = storage
        self._topic = cache(_topic)
        self.scratch = sqlite3.connect("")  # a temporary file
        self.scratch.executescript(
            "PRAGMA journal_mode = OFF; CREATE TABLE reports (topic, type, data);"
            "CREATE TABLE trees (topic, data); CREATE INDEX trees_by_topic ON trees (topic);"
            "CREATE TABLE pages (node, boot, number, data, PRIMARY KEY (node, boot, number))"
        )
        self.namespace = "" if namespace is None else f"/{namespace.strip('/')}"
        self._span: tuple[int, int | None] = (0, None)
        # Most bags hold one run, so one reading both indexes the bag and looks for other runs. A
        # second reading is needed only if there are others.
        found: dict[str, _RunBoundaries] = {}
        self._index(self._find_runs(found))
        run_notes = self._pick_run(found, run, named=namespace is not None)
        if self._span != (0, None):
            self._index(self.messages())
        self.notes = [*storage.notes, *run_notes]
        self.run = self._identify_run()

    def messages(self) -> Iterator[tuple[int, Topic, bytes]]:
        """Every message of this run, with its time in nanoseconds."""
        for time_ns, name, kind, data in islice(self._storage.messages(), *self._span):
            topic = self._topic(name, kind)
            if topic and topic.namespace == self.namespace:
                yield time_ns, topic, data

    def edges(self) -> Iterator[Recorded]:
        """The messages between neighbours, from both topics of each link, in the order sent."""
        links = {
            topic: (self.id_of(topic.nodes[0]), self.id_of(topic.nodes[1]))
            for topic in self.topics
            if self.edge_type and topic.type in (self.edge_type, TREE_TYPE)
        }
        trees = {links[t]: self._tree_messages(t) for t in links if t.type == TREE_TYPE}
        return in_link_order(self._recorded(links), trees)

    def id_of(self, node_name: str) -> str:
        """The id behind a ROS name, as far as the bag tells."""
        return self._ids.get(node_name, node_name.removeprefix("node_"))

    def boots(self, node: str) -> list[int]:
        """The boot numbers of a node for which there is a journal, earliest first."""
        query = "SELECT boot FROM pages WHERE node = ? GROUP BY boot ORDER BY min(rowid)"
        return [boot for (boot,) in self.scratch.execute(query, (node,))]

    def inputs(self, node: str, boot: int) -> Iterator[Entry | None]:
        """The entries of one journal in order, with None wherever a page is lost or damaged."""
        query = (
            "SELECT number, data FROM pages WHERE node = ? AND boot = ? AND number > ?"
            " ORDER BY number LIMIT 1"
        )
        number = -1
        while row := self.scratch.execute(query, (node, boot, number)).fetchone():
            if row[0] != number + 1:
                yield None
            number = row[0]
            try:
                yield from ros_messages.read_journal(deserialise(row[1], "Journal")).inputs()
            except ValueError:
                yield None

    def reports(self) -> Iterator[Any]:
        """What `read` makes of the infos, tables, progress and results, in the bag's order."""
        for name, kind, data in self.scratch.execute("SELECT * FROM reports ORDER BY rowid"):
            if topic := self._topic(name, PREFIX + kind):
                yield read(topic, data)

    def _recorded(self, links: dict[Topic, Link]) -> Iterator[Recorded]:
        known = {(topic.name, PREFIX + topic.type): (topic.type, links[topic]) for topic in links}
        for time_ns, name, kind, data in islice(self._storage.messages(), *self._span):
            if (found := known.get((name, kind))) and (encoded := canonical(data, found[0])):
                yield time_ns, found[1], encoded

    def _tree_messages(self, topic: Topic) -> Iterator[bytes]:
        query = "SELECT rowid, data FROM trees WHERE topic = ? AND rowid > ? ORDER BY rowid LIMIT 1"
        row = (0, b"")
        while row := self.scratch.execute(query, (topic.name, row[0])).fetchone():
            yield row[1]

    def _find_runs(self, found: "dict[str, _RunBoundaries]") -> Iterator[tuple[int, Topic, bytes]]:
        """Fill in `found`, and yield the messages of the named network, or else of the first."""
        for number, (time_ns, name, kind, data) in enumerate(self._storage.messages()):
            if topic := self._topic(name, kind):
                if topic.namespace not in found:
                    found[topic.namespace] = _RunBoundaries()
                    self.namespace = self.namespace or topic.namespace
                found[topic.namespace].take(number, time_ns, topic, data)
                if topic.namespace == self.namespace:
                    yield time_ns, topic, data

    def _pick_run(
        self, found: "dict[str, _RunBoundaries]", run: int | None, *, named: bool
    ) -> list[str]:
        """Choose the range of messages that belongs to the run, and return any notes."""
        if not found:
            raise InputError(
                f"{self.path} is not a recording of wsn_admm: none of its topics is in it"
                + "".join(f"; {note}" for note in self._storage.notes)
            )
        choices = ", ".join(sorted(found))
        if len(found) > 1 and not named:
            raise InputError(
                f"{self.path} holds several networks; pick one of {choices} with --namespace"
            )
        if self.namespace not in found:
            raise InputError(f"{self.path} has no network in {self.namespace}; it has {choices}")
        starts = found[self.namespace].starts
        if run is not None and not 1 <= run <= len(starts):
            raise InputError(f"--run {run}: {self.path} holds runs 1 to {len(starts)}")
        run = run or len(starts)
        self._span = (starts[run - 1], starts[run] if run < len(starts) else None)
        note = f"the bag holds {len(starts)} runs, and this is run {run}; --run picks another"
        return [note] if len(starts) > 1 else []

    def _index(self, messages: Iterator[tuple[int, Topic, bytes]]) -> None:
        """Count the messages, note the nodes, and store what is read later. It starts afresh."""
        self.infos: dict[tuple[str, int], Info] = {}
        """Each start of each node, by id and boot number."""
        self.views: dict[str, NodeView] = {}
        """Each node as it last started, or else as its first table has it."""
        self.topics: Counter[Topic] = Counter()
        """How many messages there are on each topic."""
        self.unusable: Counter[str] = Counter()
        """How many could not be read, by topic."""
        self.edge_type = self._algorithm = ""
        self._run_info: Run | None = None
        self._protocol = PROTOCOL
        self.scratch.executescript("DELETE FROM pages; DELETE FROM reports; DELETE FROM trees")
        start_ns = time_ns = 0
        for time_ns, topic, data in messages:
            start_ns = start_ns or time_ns
            self.topics[topic] += 1
            if topic.type in VARIABLES or topic.type == TREE_TYPE:
                self._take_edge(topic, canonical(data, topic.type))
            else:
                self._take_report(topic, data)
        self.start_ns, self.end_ns = start_ns, time_ns

    def _take_edge(self, topic: Topic, encoded: bytes | None) -> None:
        if encoded and topic.type == TREE_TYPE:
            self.scratch.execute("INSERT INTO trees VALUES (?, ?)", (topic.name, encoded))
        elif encoded and not self.edge_type:
            self.edge_type, self._protocol = topic.type, head_of(encoded).protocol
        elif not encoded or topic.type != self.edge_type:
            self.unusable[topic.name] += 1

    def _take_report(self, topic: Topic, data: bytes) -> None:
        if topic.type == "RunInfo" and len(data) >= 8:
            (version,) = struct.unpack_from("<I" if data[1] else ">I", data, 4)
            self._refuse_newer("recording", version, RECORDING_VERSION)
        match item := read(topic, data):
            case None:
                self.unusable[topic.name] += 1
                return
            case Run():
                self._run_info = item
                return
            case JournalPage():
                row = (item.id, item.boot, item.number, data)
                self.scratch.execute("INSERT OR IGNORE INTO pages VALUES (?, ?, ?, ?)", row)
                return
            case Info(setup=setup):
                self.infos[setup.view.id, setup.boot] = item
                self.views[setup.view.id], self._algorithm = setup.view, setup.settings.algorithm
            case Table():
                self.views.setdefault(item.node.id, item.node)
            case _ if topic.type == "Result":
                self._algorithm = item.algorithm
        self.scratch.execute("INSERT INTO reports VALUES (?, ?, ?)", (topic.name, topic.type, data))

    def _identify_run(self) -> Run:
        """Check that the bag can be read, and return its RunInfo, or else a guess at it."""
        run = self._run_info
        if run is None:
            self._refuse_newer("protocol", self._protocol, PROTOCOL)
        if self.unusable.total() == self.topics.total():
            raise InputError(f"{self.path} has our topics, but none of their messages can be read")
        known = [*(run.roster if run else ()), *self.views]
        known += [n.id for view in self.views.values() for n in view.neighbours]
        self._ids = {topics.node_name(name): name for name in set(known)}
        self._note_losses(has_run=run is not None)
        algorithm = self._algorithm or _ALGORITHMS.get(self.edge_type, "admm")
        return run or Run("ros", algorithm, tuple(self.views), persistent=True)

    def _refuse_newer(self, what: str, version: int, known: int) -> None:
        if version > known:
            raise InputError(
                f"{self.path} is of {what} version {version}, and this release reads up to "
                f"{known}: install a newer wsn_admm"
            )

    def _note_losses(self, *, has_run: bool) -> None:
        if self.unusable:
            self.notes.append(
                f"messages that cannot be read were left out: {self.unusable.total():,}, "
                f"the first on {next(iter(self.unusable))}"
            )
        if not has_run:
            self.notes.append(
                "the topic `run` is missing: the engine is taken to be ros, and nodes that never "
                "spoke are unknown"
            )
        if not self.edge_type:
            self.notes.append("the bag holds no messages between neighbours")


@contextmanager
def open_recording(
    path: str | Path, namespace: str | None = None, run: int | None = None
) -> Iterator[Recording]:
    """Open one run of a bag. `run` counts from 1, and the default is the last.

    Raises InputError if the bag is not a recording of wsn_admm.
    """
    with Storage(path) as storage:
        try:
            recording = Recording(storage, namespace, run)
            with closing(recording.scratch):
                yield recording
        except sqlite3.OperationalError as error:
            raise InputError(f"cannot keep temporary data (set TMPDIR): {error}") from error


def _topic(name: str, kind: str) -> Topic | None:
    kind = kind.removeprefix(PREFIX)
    match = kind in _LEAVES and re.fullmatch(f"(?:(.*)/)?{_LEAVES[kind]}", name)
    if not match:
        return None
    return Topic(name, f"/{(match[1] or '').strip('/')}", kind, match.groups()[1:])


@dataclass
class _RunBoundaries:
    """Finds where each run begins, when a recorder was left on over several.

    A one-shot run publishes its RunInfo and each NodeInfo once, so a second one on the same topic
    belongs to the next run. Other messages of that run may come first, so the boundary is put at
    the longest silence since the sink's last Progress or Result.
    """

    starts: list[int] = field(default_factory=lambda: [0])
    _info_topics: set[Topic] = field(default_factory=set)
    _is_one_shot: bool = False
    _last_ns: int = 0
    _silence: tuple[int, int] = (-1, 0)
    """The longest silence: its length in nanoseconds, and the number of the message after it."""

    def take(self, number: int, time_ns: int, topic: Topic, data: bytes) -> None:
        if self._last_ns and time_ns - self._last_ns >= self._silence[0]:
            self._silence = (time_ns - self._last_ns, number)
        self._last_ns = time_ns
        if topic.type in ("RunInfo", "NodeInfo"):
            if self._is_one_shot and topic in self._info_topics:
                self.starts.append(self._silence[1])
                self._info_topics, self._is_one_shot = set(), False
            self._info_topics.add(topic)
            if topic.type == "RunInfo" and (run := read(topic, data)):
                self._is_one_shot = not run.persistent
        elif topic.type in ("Progress", "Result"):
            self._silence = (-1, 0)
