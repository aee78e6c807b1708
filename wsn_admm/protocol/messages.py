"""What neighbours say to each other. msg/Control.msg explains every kind, flag and field."""

from typing import Final, NamedTuple

PROTOCOL: Final = 1

HELLO: Final = 0
PROBE: Final = 1
JOIN: Final = 2
ACCEPT: Final = 3
EXPAND: Final = 4
ECHO: Final = 5
OUTWARD: Final = 6
RETURN: Final = 7
STEP: Final = 8
INSTALL: Final = 9
WITHDRAW: Final = 10
REQUEST: Final = 11

FULL: Final = 1
NEW_ROUTES: Final = 2
SETTLE: Final = 4
NEW_PRICES: Final = 8
KEEP_PRICES: Final = 16
COLD: Final = 32
AWAKE: Final = 64
WANTS: Final = 128
USES: Final = 256
CHANGED: Final = 512
UNSETTLED: Final = 1024
ROUTED: Final = 2048
DIVERGED: Final = 4096
FINAL: Final = 8192
HELD: Final = 16384

# The flags of set-up and of requests share the bits of those above.
EXIT: Final = 1
CHILD: Final = 2
TOPOLOGY: Final = 1
BEHIND: Final = 2

NO_SUMS: Final = (0.0,) * 8


class Header(NamedTuple):
    """msg/LinkHeader.msg."""

    protocol: int
    network: int
    session: int
    peer_session: int
    serial: int
    sequence: int
    ack: int


class Message(NamedTuple):
    """msg/Control.msg, then the algorithm's own variables (none: all are zero)."""

    kind: int
    caution: int = 0
    flags: int = 0
    plan: int = 0
    sweep: int = 0
    iteration: int = 0
    check: int = 0
    load: float = 0.0
    bias: float = 0.0
    label: float = 0.0
    traffic: float = 0.0
    offer: float = 0.0
    sums: tuple[float, ...] = NO_SUMS
    variables: tuple[float, ...] = ()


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


class Tally(NamedTuple):
    """The sums of every later sweep."""

    prices: float
    stiffness: float
    primal_squared: float
    dual_squared: float
    cost: float
    cost_repair: float
    weight: float
    weight_repair: float


Outbox = list[tuple[str, Message]]
"""Messages that wait to be sent, each with the neighbour that it is for."""
