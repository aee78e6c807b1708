"""Checks a recording by running it again: fresh agents, the recorded inputs, the same outputs.

Each journal is repeated on an agent built from its NodeInfo. An agent is given a message only once
the sender's fresh agent has made that message too. A changed message therefore stops the check at
its sender, and what it would have changed downstream is never reached, let alone blamed.
"""

from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

from wsn_admm.bags.analysis.reported_results import Reports
from wsn_admm.bags.edge_messages import TREE_TYPE
from wsn_admm.bags.field_differences import Mismatch, differences
from wsn_admm.bags.recorded_run import Recording
from wsn_admm.bags.storage.typestore import deserialise, serialise
from wsn_admm.bags.verify.message_index import Entry, MessageIndex, Stream, report_numbers
from wsn_admm.network.model import listing
from wsn_admm.protocol import inputs
from wsn_admm.protocol.agent import REVISION, Agent, AgentSetup
from wsn_admm.protocol.events import Published, StopRoutes, Table
from wsn_admm.protocol.journal import Received
from wsn_admm.protocol.methods import method_for
from wsn_admm.protocol.wire.codec import head_of, is_tree
from wsn_admm.results.ros_messages import address

_SESSIONS = 2**32
_Input = tuple[int, int, int]
"""A message: its stream, session and serial."""


@dataclass(frozen=True)
class Difference:
    """A recorded message that is not what its node makes of its inputs."""

    node: str
    receiver: str | None
    """The other end of the link; None for a report."""
    type: str
    plan: int
    iteration: int | None
    """None for a forwarding table."""
    serial: int | None
    mismatches: tuple[Mismatch, ...]
    """Empty if the node makes no such message at all."""
    time_ns: int
    on_trust: bool = False
    """The node had inputs that could not be checked, so the fault may lie in one of those."""


@dataclass(frozen=True)
class Verdict:
    """The outcome of a check."""

    messages: int
    """How many messages between neighbours were made again, byte for byte."""
    reports: int
    """How many tables, progress messages and results were made again."""
    difference: Difference | None = None
    unchecked: tuple[str, ...] = ()
    """What could not be checked, and why."""
    idle: int = 0
    """Unchecked acknowledgements, heartbeats and resends, which carry nothing new."""

    @property
    def passed(self) -> bool:
        """Whether all that the nodes decided was checked, and agrees."""
        return not (self.difference or self.unchecked)


def verify(recording: Recording, reports: Reports) -> Verdict:
    """Check every plan in the recording. Call it once for each recording."""
    if others := {info.setup.revision for info in recording.infos.values()} - {REVISION}:
        reason = (
            f"the bag's agents are of revision {min(others)} and take other steps than these, of "
            f"revision {REVISION}; verify it with the release that made it"
        )
        return Verdict(0, 0, unchecked=(reason,))
    return _Check(recording, reports).verdict()


def _type_of(stream: Stream, data: bytes) -> str:
    """A link's stream holds the messages of its tree topic too."""
    return TREE_TYPE if stream.receiver is not None and is_tree(data) else stream.type


class _HaltedError(Exception):
    """A journal cannot be followed further."""


class _DiffersError(Exception):
    """A rerun has made a message that differs from the bag's. The argument is a Difference."""


class _Rerun:
    """One start of one node, run again."""

    def __init__(self, check: "_Check", setup: AgentSetup, number: int) -> None:
        self.id, self.setup = setup.view.id, setup
        self.live = True
        """Whether it may yet make messages, or would have if it had not met a difference."""
        self.on_trust = False
        self._check, self._index, self._number = check, check.index, number
        self._type = method_for(setup.settings, setup.view).edge_type
        self._table: Table | None = None
        self.steps = self._run()
        """Runs the agent, and pauses with each input that its sender has not yet made."""

    def _run(self) -> Iterator[tuple[str, _Input]]:
        agent = Agent(self.setup)
        for entry in self._check.recording.inputs(self.id, self.setup.boot):
            if entry is None:
                raise _HaltedError("a page of the journal is missing or damaged")
            if isinstance(entry, Received):
                sender = entry.neighbour
                stream = self._index.number(Stream(self._type, sender, self.id))
                key = (stream, entry.session, entry.serial)
                if (data := self._index.made(*key)) is None:
                    yield sender, key
                    data = self._index.made(*key) or self._take_unchecked(key)
                self._handle(agent, inputs.Receive(sender, data))
            else:
                self._handle(agent, entry)
        # A node that shuts down publishes a table with its last counts, outside any agent event.
        last = agent.table()
        self._report(last, optional=True)
        if self._table:
            self._report(replace(last, node=self._table.node), optional=True)

    def _take_unchecked(self, key: _Input) -> bytes:
        entry = self._index.unmatched(*key)
        if entry is None:
            raise _HaltedError("a message that the journal names is missing")
        self.on_trust = True
        return entry.data

    def _handle(self, agent: Agent, event: inputs.Input) -> None:
        try:
            agent.handle(event)
        except Exception as error:
            raise _HaltedError(f"the agent refuses the journal ({error!r})") from error
        for output in agent.events:
            if isinstance(output, Published):
                self._report(output)
                self._table = output if isinstance(output, Table) else self._table
        agent.events.clear()
        for receiver, data in agent.outbox:
            self._send(Stream(self._type, self.id, receiver), data)
        agent.outbox.clear()

    def _report(self, event: Published, *, optional: bool = False) -> None:
        stream = Stream(address(event)[1], self.id if isinstance(event, Table | StopRoutes) else "")
        number, data = self._index.number(stream), serialise(event)
        numbers = report_numbers(data)
        if not self._index.match(number, numbers[1], data, self._number):
            self._index.add_absent(number, numbers, data, optional=optional)

    def _send(self, stream: Stream, data: bytes) -> None:
        index, head = self._index, head_of(data)
        number = index.number(stream)
        if not index.match(number, head.serial, data, self._number):
            if entry := index.unmatched(number, head.session, head.serial):
                raise _DiffersError(self._check.describe(stream, entry, data))
            index.add_absent(number, (head.session, head.serial, head.sequence), data)
        self._check.release((number, head.session, head.serial))


class _Check:
    """Advances all reruns, each only as far as its senders have made its inputs."""

    def __init__(self, recording: Recording, reports: Reports) -> None:
        self.recording, self.index, self._reports = recording, MessageIndex(recording), reports
        self._reruns: dict[str, list[_Rerun]] = {}
        self._unchecked_nodes: dict[str, dict[str, None]] = {}
        """The nodes that each reason applies to."""
        for number, ((name, boot), info) in enumerate(recording.infos.items(), 1):
            if boot in recording.boots(name):
                self._reruns.setdefault(name, []).append(_Rerun(self, info.setup, number))
        self._ready = deque(r for starts in self._reruns.values() for r in starts)
        self._waiting: dict[_Input, list[_Rerun]] = {}
        self._senders: dict[_Input, _Rerun] = {}
        self._found: list[Difference] = []
        self._sink = next((v.id for v in recording.views.values() if v.role == "sink"), "the sink")

    def verdict(self) -> Verdict:
        self._run_all()
        self._examine_unmatched()
        streams = {number: stream for stream, number in self.index.streams.items()}
        matched: Counter[bool] = Counter()
        for number, count in self.index.matched().items():
            matched[streams[number].receiver is None] += count
        counts = (matched[False], matched[True] + len(self._reports.confirmed))
        if self._found:
            return Verdict(*counts, min(self._found, key=lambda found: found.time_ns))
        unchecked, idle = self._left_over(streams)
        if differing := self._reports.first_mismatch:
            result, mismatch = differing
            if not unchecked:  # otherwise missing reports may be the cause
                place = (self._sink, None, "Result", result.plan, result.iterations, None)
                return Verdict(*counts, Difference(*place, (mismatch,), self.recording.end_ns))
        return Verdict(*counts, None, tuple(unchecked), idle)

    def release(self, key: _Input) -> None:
        """Resume the reruns that wait for this message."""
        if key in self._waiting:
            self._ready.extend(self._waiting.pop(key))
            del self._senders[key]

    def describe(self, stream: Stream, entry: Entry, computed: bytes | None) -> Difference:
        """Say where a recorded message belongs, and how it departs from the computed one."""
        recorded = deserialise(entry.data, _type_of(stream, entry.data))
        message = deserialise(computed, _type_of(stream, computed)) if computed else recorded
        place, node = getattr(message, "control", message), stream.sender or self._sink
        return Difference(
            node,
            stream.receiver,
            _type_of(stream, entry.data),
            place.plan,
            getattr(place, "iteration", None),
            None if stream.receiver is None else message.header.serial,
            tuple(differences(recorded, message)),
            entry.time_ns,
            any(rerun.on_trust for rerun in self._reruns.get(node, ())),
        )

    def _run_all(self) -> None:
        while True:
            while self._ready:
                self._advance(self._ready.popleft())
            if self._found or not self._waiting:
                return
            # Every rerun waits for another, so the bag lacks a journal or a NodeInfo. Break the
            # deadlock by delivering the oldest awaited message unchecked.
            entries = {key: self.index.unmatched(*key) for key in self._waiting}
            self.release(min(entries, key=lambda k: e.position if (e := entries[k]) else -1))

    def _advance(self, rerun: _Rerun) -> None:
        try:
            for sender, key in rerun.steps:
                if (source := self._rerun_of(sender, key[1])) and source.live:
                    self._waiting.setdefault(key, []).append(rerun)
                    self._senders[key] = source
                    return
        except _DiffersError as error:
            self._found.append(error.args[0])
            return
        except _HaltedError as error:
            self._note_unchecked(str(error), rerun.id)
        rerun.live = False
        for key in [key for key, source in self._senders.items() if source is rerun]:
            self.release(key)

    def _rerun_of(self, node: str, session: int) -> _Rerun | None:
        """The rerun that a node's session belongs to: sessions count up from the boot number."""
        ages = {(session - r.setup.boot) % _SESSIONS: r for r in self._reruns.get(node, ())}
        return ages[min(ages)] if ages and min(ages) < _SESSIONS // 2 else None

    def _examine_unmatched(self) -> None:
        """Find changed reports, messages with changed numbers, and those that nobody sent."""
        streams = {number: stream for stream, number in self.index.streams.items()}
        for number, entry, enclosed in self.index.unmatched_stretches():
            stream = streams[number]
            starts = self._reruns.get(stream.sender, ())
            # With timers, two genuine heartbeats or resends differ in nothing but their serials.
            ambiguous = stream.receiver is not None and any(r.setup.timing for r in starts)
            if ambiguous and not enclosed:
                continue
            candidates = (self.describe(stream, entry, data) for data in self.index.absent(number))
            closest = min(candidates, key=lambda found: len(found.mismatches), default=None)
            if closest and (enclosed or len(closest.mismatches) == 1):
                self._found.append(closest)
            elif enclosed:
                self._found.append(self.describe(stream, entry, None))

    def _left_over(self, streams: dict[int, Stream]) -> tuple[list[str], int]:
        """Say what could not be checked, and count the unchecked messages with nothing new."""
        recording, idle = self.recording, 0
        totals: Counter[str] = Counter()
        for table in ("recorded", "absent"):
            for number, is_new, count in self.index.left_over(table):
                if not is_new:
                    idle += count if table == "recorded" else 0
                    continue
                totals[table] += count
                if table == "recorded":
                    self._explain(streams[number].sender or self._sink)
        lines = [
            f"{reason}: {listing(list(nodes))}" for reason, nodes in self._unchecked_nodes.items()
        ]
        if totals["recorded"]:
            lines.insert(0, f"messages in the bag that no agent made again: {totals['recorded']:,}")
        if totals["absent"]:
            lines.append(f"messages that the agents made and the bag lacks: {totals['absent']:,}")
        if recording.unusable:
            lines.append(f"messages that cannot be read: {recording.unusable.total():,}")
        if not recording.edge_type and not lines:
            lines.append("the bag holds no messages between neighbours")
        if not (recording.run.persistent or self._reports.result_message):
            lines.append("the bag stops before the Result message, so the run may have gone on")
        return lines, idle

    def _explain(self, node: str) -> None:
        """Note why some recorded messages of `node` were not made again."""
        boots = self.recording.boots(node)
        if not boots:
            self._note_unchecked("there is no journal (a host needs the parameter `journal`)", node)
        elif any((node, boot) not in self.recording.infos for boot in boots):
            self._note_unchecked("the start (`info`) is missing", node)
        elif not any(node in nodes for nodes in self._unchecked_nodes.values()):
            self._note_unchecked("the journal ends before the messages do", node)

    def _note_unchecked(self, reason: str, node: str) -> None:
        self._unchecked_nodes.setdefault(reason, {})[node] = None
