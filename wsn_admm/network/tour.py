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
    """A setting that every node is given. Each knows its own links to the stops, and no others."""

    sink: str
    stops: tuple[Stop, ...]
    """The sink is at the first while the network plans."""
    mobility: Mobility = "stay"
    time_s: float = DEFAULT_TOUR_S
    """From one visit of a stop to the next."""
    link_rate_bps: float = DEFAULT_LINK_BPS
    """At which the sink takes data that has waited for it."""
    left_out: tuple[str, ...] = ()
    """Stops that cannot be used."""

    @property
    def stays(self) -> bool:
        """Whether all data goes to the stop where the sink is."""
        return self.mobility == "stay"

    def layers(self) -> list[tuple[str, ...]]:
        """The stops that share one set of routes: each alone, or all together."""
        names = tuple(stop.id for stop in self.stops)
        return [(name,) for name in names] if self.stays else [names]


def exit_of(stop: str) -> str:
    """What stands for a stop among the ids of nodes. No node's id holds a tab."""
    return f"\t{stop}"


def stop_of(hop: str) -> str | None:
    """The stop that a next hop stands for, if it is no node."""
    return hop[1:] if hop.startswith("\t") else None
