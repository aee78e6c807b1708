"""Where a moving sink may stop, and how it takes the data there."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Mobility = Literal["stay", "collect"]
MOBILITIES = ("stay", "collect")
DEFAULT_TOUR_S = 86_400.0
DEFAULT_LINK_BPS = 250_000.0
MOST_STOPS = 100


class Stop(NamedTuple):
    """A place for the sink. It is linked to the sensors within range."""

    id: str
    position_m: tuple[float, float, float]


@dataclass(frozen=True)
class Tour:
    """The stops and timing of a moving sink.

    Every node is given the whole tour, but knows only its own links to the stops.
    """

    sink: str
    stops: tuple[Stop, ...]
    """The sink is at the first stop while the network plans."""
    mobility: Mobility = "stay"
    time_s: float = DEFAULT_TOUR_S
    """The time from one visit of a stop to the next visit of the same stop."""
    link_rate_bps: float = DEFAULT_LINK_BPS
    """The rate at which the sink collects the data that sensors have buffered for it."""
    left_out: tuple[str, ...] = ()
    """The ids of stops that cannot be used."""

    @property
    def stays(self) -> bool:
        """Whether all data goes to the stop where the sink is."""
        return self.mobility == "stay"

    def layers(self) -> list[tuple[str, ...]]:
        """The groups of stops that share a set of routes: one per stop to stay, all to collect."""
        names = tuple(stop.id for stop in self.stops)
        return [(name,) for name in names] if self.stays else [names]


def exit_of(stop: str) -> str:
    """Return the node id that represents a stop. It starts with a tab, which no real id holds."""
    return f"\t{stop}"


def stop_of(hop: str) -> str | None:
    """The inverse of `exit_of`: the stop that a next hop represents, or None for a real node."""
    return hop[1:] if hop.startswith("\t") else None
