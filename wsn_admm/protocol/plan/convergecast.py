"""The end of a plan: reports go to the sink hop by hop, up the tree of the first routing.

A node reports once it has installed the final routes and all its children have reported, so a plan
that has come back is in force everywhere. A report holds a few totals for the subtree, and a
`NodeReport` for each node in it whose report has changed. A report is cut into parts that each fit
a UDP packet.

The sink gives each plan a unique mark, and sends the mark of the last plan whose reports it holds.
A node that reported in that plan sends its report only if something differs. A checksum over all
the nodes' complete reports tells the sink whether its copies are still right.
"""

import zlib
from collections import deque
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from wsn_admm.protocol.peer_error import require
from wsn_admm.protocol.wire.field_annotations import check
from wsn_admm.protocol.wire.messages import More, Outbox
from wsn_admm.protocol.wire.tree_codec import report_bytes, size_of
from wsn_admm.protocol.wire.tree_messages import NodeReport, Report, Totals

_BURST = 16
"""This many parts are sent before the sender waits for a `More`. A topic queues twice as many."""
_PART_BYTES = 1100
"""The most bytes of nodes' reports in one part, unless a single report is longer."""
MOST_BYTES = 2**26
"""The longest report that is taken from one child."""
_CHECKSUMS = 2**32


def checksum(reports: Iterable[NodeReport]) -> int:
    """A checksum that does not depend on the reports' order, so it can be added up the tree."""
    return sum(zlib.crc32(report_bytes(report)) for report in reports) % _CHECKSUMS


@dataclass
class _Subtree:
    """What has come from one child."""

    nodes: list[NodeReport] = field(default_factory=list)
    parts: int = 0
    bytes: int = 0
    totals: Totals | None = None


class Convergecast:
    """One node's part in the reports of one plan."""

    def __init__(self, plan: int, outbox: Outbox) -> None:
        self.unsent: deque[tuple[str, Report]] = deque()
        self._plan, self._outbox = plan, outbox
        self._subtrees: dict[str, _Subtree] = {}

    def hear(self, child: str, report: Report) -> None:
        """Take a part. After a gap, as when the link was reset, the rest are of no use."""
        subtree = self._subtrees.setdefault(child, _Subtree())
        if report.number != subtree.parts:
            return
        subtree.parts += 1
        subtree.bytes += sum(map(len, map(report_bytes, report.nodes)))
        require(not subtree.totals and subtree.bytes <= MOST_BYTES, "a report does not end")
        subtree.nodes += report.nodes
        if report.last:
            subtree.totals = report.totals
        elif subtree.parts % _BURST == 0:
            self._outbox.append((child, More(self._plan)))

    def has_heard(self, children: Collection[str]) -> bool:
        """Whether every child's report is complete."""
        return all(self._subtrees.get(child, _Subtree()).totals for child in children)

    def merged(self, news: Iterable[NodeReport], own: Totals) -> tuple[list[NodeReport], Totals]:
        """The subtree's report, in an order that does not depend on which child came first."""
        subtrees = [self._subtrees[child] for child in sorted(self._subtrees)]
        columns = zip(own, *(each.totals for each in subtrees if each.totals), strict=True)
        messages, sizes, link_ends, net_loads, checksums = columns
        counts = (sum(messages), sum(sizes), sum(link_ends))
        totals = Totals(*counts, max(net_loads), sum(checksums) % _CHECKSUMS)
        check(totals)
        return [*news, *(node for each in subtrees for node in each.nodes)], totals

    def send(self, parent: str, nodes: Iterable[NodeReport], totals: Totals) -> None:
        """Send a report in parts. The last part has the totals, which count these parts too."""
        parts = [Report(self._plan, number, part) for number, part in enumerate(_parts(nodes))]
        totals = totals._replace(
            messages=totals.messages + len(parts), bytes=totals.bytes + sum(map(size_of, parts))
        )
        parts[-1] = parts[-1]._replace(last=True, totals=totals)
        self.unsent.extend((parent, part) for part in parts)
        self.send_more()

    def send_more(self) -> None:
        """Send the next burst."""
        for _ in range(min(_BURST, len(self.unsent))):
            self._outbox.append(self.unsent.popleft())


def _parts(nodes: Iterable[NodeReport]) -> list[tuple[NodeReport, ...]]:
    """Cut the reports into parts. There is always one part, even with no nodes."""
    parts: list[list[NodeReport]] = [[]]
    used = 0
    for node in nodes:
        size = len(report_bytes(node))
        if used and used + size > _PART_BYTES:
            parts.append([])
            used = 0
        parts[-1].append(node)
        used += size
    return [tuple(part) for part in parts]
