"""All that can happen to an agent. The same inputs in the same order give the same outputs."""

from dataclasses import dataclass

from wsn_admm.protocol.events import Status


@dataclass(frozen=True, slots=True)
class Start:
    """The sink starts the first plan. A sensor publishes the routes that it restored."""


@dataclass(frozen=True, slots=True)
class Receive:
    """A message has come from a neighbour."""

    neighbour: str
    data: bytes


@dataclass(frozen=True, slots=True)
class Tick:
    """The time, in seconds since the agent started."""

    now_s: float


@dataclass(frozen=True, slots=True)
class Update:
    """A smoothed reading. The agent asks for a new plan if the change is worth one."""

    energy_j: float
    rate_bps: float


@dataclass(frozen=True, slots=True)
class AddNeighbour:
    """A node has joined. The link is used once it answers. The fields are those of `Neighbour`."""

    neighbour: str
    send_j_per_bit: float
    receive_j_per_bit: float
    pdr: float = 1.0
    reverse_pdr: float = 1.0


@dataclass(frozen=True, slots=True)
class Trigger:
    """A user asks for a new plan."""


@dataclass(frozen=True, slots=True)
class Stop:
    """At the sink: end the plan with the best routes so far, and start no other."""

    status: Status


@dataclass(frozen=True, slots=True)
class Lose:
    """A link is dead. It is back as soon as a probe crosses it."""

    neighbour: str


@dataclass(frozen=True, slots=True)
class Shut:
    """A link is down until a `Regain`, even if messages still reach the neighbour another way."""

    neighbour: str


@dataclass(frozen=True, slots=True)
class Regain:
    """The radio says that a link works."""

    neighbour: str


@dataclass(frozen=True, slots=True)
class Doubt:
    """There is a sign that a link has come or gone, so it is probed at once."""

    neighbour: str


@dataclass(frozen=True, slots=True)
class Explain:
    """Why a neighbour cannot be heard, for the sink's result. An empty cause clears it."""

    neighbour: str
    cause: str


@dataclass(frozen=True, slots=True)
class Leave:
    """The node is stopping, and tells its neighbours. Routes outlast a sink's quick restart."""


@dataclass(frozen=True, slots=True)
class SetQuality:
    """A link's smoothed delivery ratios, or 0 where they have not been measured."""

    neighbour: str
    pdr: float
    reverse_pdr: float


@dataclass(frozen=True, slots=True)
class Arrive:
    """A moving sink's beacon has been heard. `visit` counts its arrivals from 1."""

    stop: str
    visit: int


LinkInput = AddNeighbour | Lose | Shut | Regain | Doubt | Explain | SetQuality
Input = Start | Receive | Tick | Update | Trigger | Stop | Leave | Arrive | LinkInput
