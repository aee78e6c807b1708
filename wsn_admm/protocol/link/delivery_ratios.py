"""Links' delivery ratios as drivers have measured them, at this end or the other.

Both ends must price a link alike, so each tells the other what it has measured. For each direction
the sender's own measure counts, or else the receiver's, or else what the node started with.
"""

from wsn_admm.network.view import NodeView, with_quality
from wsn_admm.protocol.wire.messages import Quality

_NONE = Quality(0.0, 0.0)


class Qualities:
    """The measured delivery ratios of one node's links."""

    def __init__(self) -> None:
        self.own: dict[str, Quality] = {}
        self.heard: dict[str, Quality] = {}
        """What each neighbour has measured. A neighbour sends it again whenever the link
        restarts."""
        self._first: dict[str, tuple[float, float]] = {}

    def applied(self, view: NodeView, neighbour: str) -> NodeView:
        """The view, with that link's costs worked out from the latest ratios."""
        end = next(n for n in view.neighbours if n.id == neighbour)
        first = self._first.setdefault(neighbour, (end.pdr, end.reverse_pdr))
        own, heard = self.own.get(neighbour, _NONE), self.heard.get(neighbour, _NONE)
        ratios = own.pdr or heard.reverse_pdr or first[0], heard.pdr or own.reverse_pdr or first[1]
        return (
            view if ratios == (end.pdr, end.reverse_pdr) else with_quality(view, neighbour, *ratios)
        )
