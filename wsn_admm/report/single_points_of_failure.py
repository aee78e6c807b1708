"""Which single failures would cut other sensors off, however the data were then routed."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from wsn_admm.network.view import Views, breadth_first, sink_of


@dataclass(frozen=True)
class Failure:
    """A sensor or a gateway that lies on every path to the sink from some other sensors."""

    sensors: int
    """How many sensors its loss cuts off."""
    rate_bps: float
    """The data that those sensors make."""
    dependants: tuple[str, ...]
    """Its children in the dominator tree. Their own dependants are cut off as well."""


def single_failures(views: Views) -> dict[str, Failure]:
    """Return the nodes whose loss cuts others off, the worst first. The sink is not among them.

    They are the dominators of the graph, seen from the sink. Every gateway is the sink's neighbour
    by its backhaul, so a sensor that can reach another gateway is not cut off.
    """
    import networkx as nx

    sink = sink_of(views).id
    graph = nx.DiGraph({name: [end.id for end in view.neighbours] for name, view in views.items()})
    dominators = nx.immediate_dominators(graph, sink)
    below = defaultdict(list)
    for name in views:
        if name != sink and name in dominators:
            below[dominators[name]].append(name)
    outward = list(breadth_first(below[sink], below.__getitem__))
    failures: dict[str, Failure] = {}
    for name in reversed(outward):
        if nearest := below[name]:
            further = [failures[other] for other in nearest if other in failures]
            failures[name] = Failure(
                len(nearest) + sum(f.sensors for f in further),
                sum(views[n].rate_bps for n in nearest) + sum(f.rate_bps for f in further),
                tuple(nearest),
            )
    return dict(sorted(failures.items(), key=lambda item: (-item[1].sensors, item[0])))


def cut_off(failures: Mapping[str, Failure], name: str) -> Iterator[str]:
    """Yield every sensor that the loss of `name` cuts off, the nearest first."""
    level = [name]
    while level := [n for above in level if above in failures for n in failures[above].dependants]:
        yield from level
