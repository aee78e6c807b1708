"""The messages of varying size, which travel in msg/TreeEdge.msg on links of the tree to the sink.

Each class has the fields of the file in msg/ with its name, in the same order. A message's `plan`
is that of the TreeEdge around it.
"""

from typing import Annotated, NamedTuple

from wsn_admm.network.limits import LEAST_PDR
from wsn_admm.network.tour import MOST_STOPS
from wsn_admm.protocol.wire import constants as c
from wsn_admm.protocol.wire.constants import Reason, StopState
from wsn_admm.protocol.wire.field_annotations import (
    Amount,
    Id,
    Nodes,
    PlanNumber,
    Real,
    Share,
    Stored,
    Text,
    Whole,
    Within,
)

_Total = Annotated[int, Within(0, 2**53), Stored("Q")]
_Ratio = Annotated[float, Within(LEAST_PDR, 1)]
_Cost = Annotated[float, Within(0, 1e200)]
_Rate = Annotated[float, Within(0, 1e60)]
"""With these two limits, the power of any routing is a finite number."""
_PER_STOP = Within(0, MOST_STOPS)
_Reals = Annotated[tuple[Real, ...], _PER_STOP]
_Amounts = Annotated[tuple[Amount, ...], _PER_STOP]


class NextHop(NamedTuple):
    """One line of a forwarding table."""

    id: Id
    share: Share


class LinkInfo(NamedTuple):
    """One end of a link."""

    neighbour: Id
    send_j_per_bit: _Cost
    receive_j_per_bit: _Cost


class RadioModel(NamedTuple):
    """A `Radio`, with 0 for what it lacks."""

    electronics_j_per_bit: Amount
    amplifier_j_per_bit_m2: Amount
    receive_j_per_bit: Amount
    path_loss_exponent: Amount
    range_m: Amount
    payload_bytes: Amount
    overhead_bytes: Amount
    ack_bytes: Amount
    overhearing: Share
    send_j_per_frame: Amount
    receive_j_per_frame: Amount
    listen_w: Amount
    preset: Text
    mac: Text
    setting_names: tuple[Id, ...]
    setting_values: tuple[Amount, ...]


class NodeDetails(NamedTuple):
    """The data of one node that seldom change."""

    role: Id
    idle_w: _Cost
    leak_w: _Cost
    position_m: Annotated[tuple[Real, ...], Within(0, 3)]
    links: tuple[LinkInfo, ...]
    pdr: tuple[_Ratio, ...]
    reverse_pdr: tuple[_Ratio, ...]
    radio: RadioModel | None


class NodeReport(NamedTuple):
    """What one node tells the sink of itself."""

    id: Id
    lost: tuple[Id, ...] = ()
    """The neighbours that the node cannot hear."""
    causes: tuple[Text, ...] = ()
    next_hops: tuple[NextHop, ...] = ()
    """This and the rest only with `--reports routes` or `full`."""
    rate_bps: _Rate = 0.0
    children: tuple[Id, ...] = ()
    pinned_s: Amount = 0.0
    """The node's lifetime if it is pinned, and otherwise 0."""
    price: Amount = 0.0
    """This and the rest only with `--reports full`."""
    energy_j: Amount = 0.0
    """0 on mains power."""
    details: NodeDetails | None = None

    @property
    def shares(self) -> dict[str, float]:
        """The share of the traffic for each next hop."""
        return dict(self.next_hops)


class Totals(NamedTuple):
    """Sums over a subtree. These are the last five fields of msg/Report.msg."""

    messages: _Total = 0
    bytes: _Total = 0
    link_ends: Whole = 0
    net_load: Amount = 0.0
    """The highest load with the control overhead; 0 where messages cost no battery."""
    checksum: Whole = 0


class Report(NamedTuple):
    """One part of a subtree's report, to its parent."""

    plan: PlanNumber
    number: Whole
    nodes: tuple[NodeReport, ...]
    last: bool = False
    totals: Totals = Totals()


class Explanation(NamedTuple):
    """A `Request` that says who asks and why."""

    plan: PlanNumber
    reason: Reason
    node: Id
    text: Text


class TourFigures(NamedTuple):
    """For a moving sink: the numbers that go with the next message on the tree, by stop."""

    plan: PlanNumber
    reached: Annotated[tuple[Nodes, ...], _PER_STOP] = ()
    shares: Annotated[tuple[Share, ...], _PER_STOP] = ()
    states: Annotated[tuple[StopState, ...], _PER_STOP] = ()
    cost: _Reals = ()
    repaired_cost: _Reals = ()
    slope: _Amounts = ()
    curvature: _Amounts = ()
    flow: _Reals = ()
    traffic: _Amounts = ()
    toll: _Amounts = ()
    toll_slope: _Amounts = ()
    checked_toll: _Amounts = ()


TreeMessage = Report | Explanation | TourFigures
TREE_KINDS: dict[int, type[TreeMessage]] = {
    c.REPORT: Report,
    c.EXPLANATION: Explanation,
    c.FIGURES: TourFigures,
}
"""In the order of their lists in a TreeEdge."""
