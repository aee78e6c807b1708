"""What neighbours say to each other. `wire` lays each of these out as msg/Control.msg does.

A load is a sensor's power over its energy, in 1/s: the inverse of its lifetime.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from wsn_admm.algorithms.tiers import Usual

Sums = tuple[float, ...]
"""A Survey, a Tally or a Census, as plain numbers that can be added up the tree."""
NO_SUMS: Sums = (0.0,) * 8


class Survey(NamedTuple):
    """The sums of sweep 0. Loads are those of the first routing."""

    sensors: float
    """Gateways count too."""
    traffic_bps: float
    loads_squared: float
    loads_cubed: float
    batteries: float
    energy_j: float
    link_ends: float
    send_j_per_bit: float

    def usual(self, pinned: float = 0.0) -> Usual:
        """What a census compares sensors with."""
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
        """The primal and the dual one."""
        return math.sqrt(abs(self.primal_squared)), math.sqrt(abs(self.dual_squared))

    @property
    def bound(self) -> float:
        """A load that no routing can stay under, if the sweep was full."""
        return (self.cost - self.cost_repair) / (self.weight + self.weight_repair)


class Orders(NamedTuple):
    """What a sweep is to do besides the method's iteration."""

    full: bool = False
    """Cross the resting links too."""
    new_routes: bool = False
    settle: bool = False
    """Labels may still move."""
    new_prices: bool = False
    keep_prices: bool = False
    """The last sweep's prices gave the best bound."""
    cold: bool = False
    """Forget the variables of earlier plans."""
    held: bool = False
    """The new checks are of the routes in force, and of the prices that proved them."""
    begin: bool = False
    """The first sweep of a search. The sensors that the last census found limiting are pinned."""
    census: bool = False
    """Take a census in place of an iteration."""


class CensusCall(NamedTuple):
    """What a sensor needs for its part in a census."""

    peak: float
    prices: float
    """The sum of those that gave the best bound."""
    room: float
    """The factor by which a sensor's load may exceed its pin."""

    def sums(self) -> Sums:
        """As a command carries it."""
        return (*self, *NO_SUMS[len(self) :])


class Command(NamedTuple):
    """The sink's word on one sweep, which every node passes on unchanged."""

    plan: int
    sweep: int = 0
    iteration: int = 0
    best_check: int = 0
    caution: int = 0
    bias: float = 0.0
    target: float = 0.0
    orders: Orders = Orders()
    totals: Sums = NO_SUMS
    """The Survey, or a CensusCall."""


class Alerts(NamedTuple):
    """Each holds for a subtree if it holds for any node in it."""

    changed: bool = False
    """The traffic under check has not settled."""
    unsettled: bool = False
    """A label could still improve the routes under check."""
    routed: bool = False
    """Routes are in force."""
    diverged: bool = False
    over_pin: bool = False
    """The routes under check load a pinned sensor beyond its room."""
    odd: bool = False
    """A sensor is so far out of the ordinary that a census may find a tier."""


class Findings(NamedTuple):
    """What a sweep brings back from a subtree."""

    load: float
    """The highest, under the routes that are being checked."""
    free_load: float
    """The same among the sensors that are not pinned."""
    alerts: Alerts
    sums: Sums


class End(NamedTuple):
    """The sender's end of the link, in either half of a sweep."""

    label: float
    wants: bool
    """Its routes under check would like to send to the receiver."""
    traffic_bps: float | None
    """What they do send; None if the receiver is no next hop."""
    offer: float
    """See `BoundCheck.offer`."""
    variables: tuple[float, ...]
    """The method's own, if they ride on the sweeps."""


class Outward(NamedTuple):
    """A sweep, from a predecessor to a successor."""

    plan: int
    command: Command
    end: End


class Return(NamedTuple):
    """A sweep, from a successor to a predecessor. Only the parent gets the sums."""

    plan: int
    command: Command
    """Its bias, target, orders and totals do not travel back."""
    end: End
    findings: Findings
    awake: bool
    """The next sweep must cross this link."""


class Step(NamedTuple):
    """An iteration of a method that does not ride on the sweeps."""

    plan: int
    iteration: int
    variables: tuple[float, ...]


class Join(NamedTuple):
    """Set-up: the sender is in this plan."""

    plan: int
    hops: int = 0
    is_exit: bool = False
    rank: float = 0.0
    """The battery shares that its cheapest way to an exit takes for a bit."""
    offer: float = 0.0
    """That, and its own share for receiving the bit."""


class Accept(NamedTuple):
    """Set-up: answers a Join from one hop nearer the sink."""

    plan: int
    is_child: bool


class Expand(NamedTuple):
    """Set-up: the outermost layer may send its Joins."""

    plan: int
    hand_over: bool = False
    """That layer is a single node, which leads the set-up from here on."""


class Echo(NamedTuple):
    """Set-up: answers an Expand."""

    plan: int
    joined: int
    """How many nodes have."""


class Detail(IntEnum):
    """What the nodes tell the sink of themselves, besides the links that they have lost."""

    NONE = 0
    ROUTES = 1
    FULL = 2


class Install(NamedTuple):
    """The sender has switched to the routes of `check`. A final one asks for `reporting` too."""

    plan: int
    check: int = 0
    final: bool = False
    keep_prices: bool = False
    detail: Detail = Detail.NONE
    mark: int = 0
    known: int = 0
    """The mark of the plan whose reports the sink holds; 0 if it holds none."""
    load: float = 0.0
    """The highest under these routes, among the sensors that are not pinned."""


class Totals(NamedTuple):
    """Of a subtree."""

    messages: int
    link_ends: int
    net_load: float
    """The highest, with the network's own traffic; 0 where that is not charged."""


class Report(NamedTuple):
    """A piece of a subtree's report, to its parent."""

    plan: int
    number: int
    text: bytes
    totals: Totals | None = None
    """With the last piece."""


class More(NamedTuple):
    """Asks a child for the next pieces of its report."""

    plan: int


class Withdraw(NamedTuple):
    """The sender has no route left."""

    plan: int


class Quality(NamedTuple):
    """The link's delivery ratios, as the sender's driver has measured them; 0 if it has not."""

    pdr: float
    """From the sender."""
    reverse_pdr: float


class Reason(IntEnum):
    """Why a new plan is wanted."""

    READING = 0
    """A battery or a rate has moved, or a user has asked. The order of the nodes still holds."""
    TOPOLOGY = 1
    BEHIND = 2
    """The sink has used a plan's number again."""
    FAULT = 3
    """A message was of no use. It may be so in every plan, so the sink waits ever longer."""


class Request(NamedTuple):
    """Asks the sink for a plan after `plan`."""

    plan: int
    reason: Reason
    why: str = ""
    """For the sink's log. What does not fit in the message is cut off."""


class Hello(NamedTuple):
    """An acknowledgement or a heartbeat. It goes no further than the link."""

    wants_answer: bool


class Goodbye(NamedTuple):
    """The sender is stopping. This too goes no further than the link."""

    returning: bool = False
    """Routes to it are to stay for one timeout, in case it is back by then."""


class Figures(NamedTuple):
    """For a moving sink: some of the numbers that go with the next message on the tree."""

    plan: int
    values: tuple[float, ...]


class Switch(NamedTuple):
    """The sender has switched to the routes of a layer, for that arrival of a moving sink."""

    plan: int
    visit: int
    layer: int


class Tagged(NamedTuple):
    """A message of one layer, or of the tree, in the plan for a moving sink."""

    layer: int
    message: "Message"


SetUp = Join | Accept | Expand | Echo
Ending = Install | Report | More
News = Withdraw | Request | Quality
Touring = Figures | Switch | Tagged
Message = Outward | Return | Step | SetUp | Ending | News | Hello | Goodbye | Touring
Outbox = list[tuple[str, Message]]
"""Messages that wait to be sent, each with the neighbour that it is for."""
