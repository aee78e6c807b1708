"""What neighbours say on their edge topic, and which field of msg/Control.msg each value takes.

A load is a sensor's power over its energy, in 1/s: the inverse of its lifetime.
"""

import math
from typing import Annotated, NamedTuple

from wsn_admm.algorithms.local.tiers import Usual
from wsn_admm.algorithms.tuning import SAFE
from wsn_admm.network import limits
from wsn_admm.network.tour import MOST_STOPS
from wsn_admm.protocol.wire import constants as c
from wsn_admm.protocol.wire.constants import Detail, Reason
from wsn_admm.protocol.wire.field_annotations import (
    Amount,
    Count,
    Flag,
    In,
    Nodes,
    PlanNumber,
    Whole,
    Within,
)
from wsn_admm.protocol.wire.tree_messages import TreeMessage

Sums = tuple[float, ...]
"""A Survey, a Tally or a Census, as plain numbers that can be added up the tree."""
NO_SUMS: Sums = (0.0,) * 8

_Sweep = Annotated[Count, In("sweep")]
_Iteration = Annotated[Count, In("iteration")]
_Check = Annotated[Count, In("check")]
_Caution = Annotated[int, Within(0, SAFE), In("caution")]
_Variables = Annotated[tuple[float, ...], In("variables")]
_SummedNodes = Annotated[float, Within(0, limits.NODES)]


class Survey(NamedTuple):
    """The sums of sweep 0. Loads are those of the first routing."""

    sensors: _SummedNodes
    """Gateways count too."""
    traffic_bps: Amount
    loads_squared: Amount
    loads_cubed: Amount
    batteries: _SummedNodes
    energy_j: Amount
    link_ends: Amount
    send_j_per_bit: Amount

    def usual(self, pinned: float = 0.0) -> Usual:
        """The totals with which a census compares each sensor."""
        mean_send = self.send_j_per_bit / (self.link_ends or 1.0)
        return Usual(self.sensors, self.traffic_bps, self.batteries - pinned, mean_send)


class Tally(NamedTuple):
    """The sums of every later sweep: four of `Method.tally`, and four of `BoundCheck.terms`."""

    prices: float
    stiffness: float
    primal_squared: float
    dual_squared: float
    cost: float
    cost_repair: float
    weight: float
    weight_repair: float

    @property
    def residuals(self) -> tuple[float, float]:
        """The primal residual and the dual residual."""
        return math.sqrt(abs(self.primal_squared)), math.sqrt(abs(self.dual_squared))

    @property
    def bound(self) -> float:
        """A load that no routing can stay under, if the sweep was full."""
        return (self.cost - self.cost_repair) / (self.weight + self.weight_repair)


class Orders(NamedTuple):
    """What a sweep is to do besides the method's iteration."""

    full: Annotated[bool, Flag(c.FULL)] = False
    """Cross the resting links too."""
    new_routes: Annotated[bool, Flag(c.NEW_ROUTES)] = False
    settle: Annotated[bool, Flag(c.SETTLE)] = False
    """Labels may still move."""
    new_prices: Annotated[bool, Flag(c.NEW_PRICES)] = False
    keep_prices: Annotated[bool, Flag(c.KEEP_PRICES)] = False
    """The last sweep's prices gave the best bound."""
    cold: Annotated[bool, Flag(c.COLD)] = False
    """Forget the variables of earlier plans."""
    held: Annotated[bool, Flag(c.HELD)] = False
    """The new checks are of the routes in force, and of the prices that proved them."""
    begin: Annotated[bool, Flag(c.BEGIN)] = False
    """The first sweep of a search. The sensors that the last census found limiting are pinned."""
    census: Annotated[bool, Flag(c.CENSUS)] = False
    """Take a census in place of an iteration."""


class CensusCall(NamedTuple):
    """What a sensor needs for its part in a census."""

    peak: Amount
    prices: Amount
    """The sum of the prices that gave the best bound."""
    room: Amount
    """The factor by which a sensor's load may exceed its pin."""

    def sums(self) -> Sums:
        """These values, padded to fill `Command.totals`."""
        return (*self, *NO_SUMS[len(self) :])


class Command(NamedTuple):
    """The sink's instructions for one sweep, which every node passes on unchanged."""

    plan: PlanNumber
    sweep: _Sweep = 0
    iteration: _Iteration = 0
    best_check: _Check = 0
    caution: _Caution = 0
    """The damping level: how far the nodes shorten their steps after stalls."""
    bias: Annotated[Amount, In("bias")] = 0.0
    target: Annotated[Amount, In("load")] = 0.0
    orders: Orders = Orders()
    totals: Annotated[Sums, In("sums")] = NO_SUMS
    """The Survey, or a CensusCall."""

    @property
    def iterates(self) -> bool:
        """Whether the sweep carries an iteration: it is neither the survey nor a census."""
        return self.sweep > 0 and not self.orders.census


class Alerts(NamedTuple):
    """Flags that are set for a subtree if they are set for any node in it."""

    changed: Annotated[bool, Flag(c.CHANGED)] = False
    """The traffic under check has not settled."""
    unsettled: Annotated[bool, Flag(c.UNSETTLED)] = False
    """A label could still improve the routes under check."""
    routed: Annotated[bool, Flag(c.ROUTED)] = False
    """Routes are in force."""
    diverged: Annotated[bool, Flag(c.DIVERGED)] = False
    over_pin: Annotated[bool, Flag(c.OVER_PIN)] = False
    """The routes under check load a pinned sensor beyond its margin."""
    odd: Annotated[bool, Flag(c.ODD)] = False
    """A sensor is so far out of the ordinary that a census may find a tier."""


class Findings(NamedTuple):
    """What a sweep brings back from a subtree."""

    load: Annotated[Amount, In("load")]
    """The highest load under the routes that are being checked."""
    free_load: Annotated[Amount, In("bias")]
    """The same among the sensors that are not pinned."""
    alerts: Alerts
    sums: Annotated[Sums, In("sums")]


class End(NamedTuple):
    """The sender's end of the link, in either half of a sweep."""

    label: Annotated[Amount, In("label")]
    wants: Annotated[bool, Flag(c.WANTS)]
    """Whether the sender's routes under check would like the receiver as a next hop."""
    traffic_bps: Annotated[Amount | None, In("traffic"), Flag(c.USES)]
    """What those routes send to the receiver; None if it is not a next hop."""
    offer: Annotated[Amount, In("offer")]
    """See `BoundCheck.offer`."""
    variables: _Variables = ()
    """The method's variables, if they ride on this sweep."""
    checked: Annotated[tuple[float, ...], In("checked")] = ()
    """With overhearing: the air and the toll that are under check."""


class Outward(NamedTuple):
    """A sweep, from a predecessor to a successor."""

    plan: PlanNumber
    command: Command
    end: End


class Return(NamedTuple):
    """A sweep, from a successor to a predecessor. Only the parent gets the sums."""

    plan: PlanNumber
    sweep: _Sweep
    iteration: _Iteration
    best_check: _Check
    caution: _Caution
    end: End
    findings: Findings
    awake: Annotated[bool, Flag(c.AWAKE)]
    """The next sweep must cross this link."""
    census: Annotated[bool, Flag(c.CENSUS_TAKEN)] = False

    @classmethod
    def to(cls, command: Command, end: End, findings: Findings, *, awake: bool) -> "Return":
        """The answer to that command, whose first five fields it repeats."""
        return tuple.__new__(cls, (*command[:5], end, findings, awake, command.orders.census))


class Step(NamedTuple):
    """An iteration of a method that does not ride on the sweeps."""

    plan: PlanNumber
    iteration: _Iteration
    variables: _Variables


class Join(NamedTuple):
    """Set-up: the sender is in this plan."""

    plan: PlanNumber
    hops: Annotated[Nodes, In("check")] = 0
    is_exit: Annotated[bool, Flag(c.EXIT)] = False
    rank: Annotated[Amount, In("label")] = 0.0
    """The sum of the battery shares that a bit takes on the sender's cheapest route to an exit."""
    offer: Annotated[Amount, In("offer")] = 0.0
    """`rank`, plus the sender's own share for receiving the bit."""


class Accept(NamedTuple):
    """Set-up: answers a Join from one hop nearer the sink."""

    plan: PlanNumber
    is_child: Annotated[bool, Flag(c.CHILD)]


class Expand(NamedTuple):
    """Set-up: the nodes of the outermost hop level may send their Joins."""

    plan: PlanNumber
    hand_over: Annotated[bool, Flag(c.HAND_OVER)] = False
    """That hop level is a single node, which leads the set-up from here on."""


class Echo(NamedTuple):
    """Set-up: answers an Expand."""

    plan: PlanNumber
    joined: Annotated[int, Within(0, limits.NODES * MOST_STOPS), In("check"), Flag(c.CHANGED)]
    """How many nodes have joined. With a moving sink, a node counts once for each stop."""


class Install(NamedTuple):
    """The sender has switched to the routes of `check`. A final one asks for reports too."""

    plan: PlanNumber
    check: _Check = 0
    final: Annotated[bool, Flag(c.FINAL)] = False
    keep_prices: Annotated[bool, Flag(c.KEEP_PRICES)] = False
    detail: Annotated[Detail, In("caution")] = Detail.NONE
    mark: Annotated[Whole, In("label")] = 0
    """Tells this plan from any other with the same number, as after a restart of the sink."""
    known: Annotated[Whole, In("offer")] = 0
    """The mark of the plan whose reports the sink holds; 0 if it holds none."""
    load: Annotated[Amount, In("load")] = 0.0
    """The highest load under these routes, among the sensors that are not pinned."""


class More(NamedTuple):
    """Asks a child for the next parts of its report."""

    plan: PlanNumber


class Withdraw(NamedTuple):
    """The sender has no route left."""

    plan: PlanNumber


class Quality(NamedTuple):
    """The link's delivery ratios, as the sender's driver has measured them; 0 if it has not."""

    pdr: Annotated[float, Within(0, 1), In("label")]
    """The ratio from the sender to the receiver."""
    reverse_pdr: Annotated[float, Within(0, 1), In("offer")]


class Request(NamedTuple):
    """Asks the sink for a plan after `plan`."""

    plan: PlanNumber
    reason: Annotated[Reason, In("flags")]


class Switch(NamedTuple):
    """The sender has switched to the routes of a layer, for that arrival of a moving sink."""

    plan: PlanNumber
    visit: Annotated[Whole, In("check")]
    layer: Annotated[int, Within(0, MOST_STOPS - 1), In("caution")]


class Hello(NamedTuple):
    """An acknowledgement or a heartbeat. It goes no further than the link."""


class Probe(NamedTuple):
    """Asks for a Hello. This too goes no further than the link."""


class Goodbye(NamedTuple):
    """The sender is stopping. This too goes no further than the link."""

    returning: Annotated[bool, Flag(c.RETURNING)] = False
    """Routes to it are to stay for one timeout, in case it is back by then."""


class Open(NamedTuple):
    """The sender is about to use the link's tree topic, so the receiver must subscribe to it."""


SetUp = Join | Accept | Expand | Echo
Taggable = SetUp | Outward | Return | Install
EdgeMessage = Taggable | Step | More | Withdraw | Quality | Request | Switch
LinkMessage = Hello | Probe | Goodbye | Open
EDGE_KINDS: dict[int, type[EdgeMessage | LinkMessage]] = {
    c.HELLO: Hello,
    c.PROBE: Probe,
    c.JOIN: Join,
    c.ACCEPT: Accept,
    c.EXPAND: Expand,
    c.ECHO: Echo,
    c.OUTWARD: Outward,
    c.RETURN: Return,
    c.STEP: Step,
    c.INSTALL: Install,
    c.WITHDRAW: Withdraw,
    c.REQUEST: Request,
    c.MORE: More,
    c.GOODBYE: Goodbye,
    c.QUALITY: Quality,
    c.SWITCH: Switch,
    c.OPEN: Open,
}

TREE = -1
"""The value of `Tagged.layer` for a message of the tree, which belongs to no layer."""


class Tagged(NamedTuple):
    """A message of one layer, or of the TREE, in the plan for a moving sink."""

    layer: int
    message: Taggable


class Unusable(NamedTuple):
    """In place of a message whose header is sound, and whose content is not.

    The link acknowledges it like any other, or its sender would repeat it for ever.
    """

    fault: str


Message = EdgeMessage | LinkMessage | TreeMessage | Tagged | Unusable
Outbox = list[tuple[str, Message]]
"""Messages that wait to be sent, each with the neighbour that it is for."""
