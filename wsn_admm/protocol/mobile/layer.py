"""One sensor's part in one set of routes: an ordinary set-up and sweeps, from its virtual sinks."""

from collections.abc import Collection, Mapping

from wsn_admm.algorithms.local.costs import Costs
from wsn_admm.network.stop_networks import layer_view
from wsn_admm.network.tour import stop_of
from wsn_admm.network.view import NodeView
from wsn_admm.protocol.bfs_setup import Ordering
from wsn_admm.protocol.checks.routes_and_bound import Checks
from wsn_admm.protocol.checks.with_overhearing import AirChecks
from wsn_admm.protocol.methods.admm import Admm
from wsn_admm.protocol.methods.overhearing import OverhearingAdmm
from wsn_admm.protocol.mobile.stop_link_proxy import StopTotals, VirtualSink
from wsn_admm.protocol.mobile.tree import OUT_OF_TURN
from wsn_admm.protocol.peer_error import PeerError
from wsn_admm.protocol.plan.sweep import Sweeper
from wsn_admm.protocol.wire import messages as m


class _Sweeper(Sweeper):
    """Keeps this node's own findings, since they go up the tree and not through the layer."""

    found: m.Findings | None = None

    def _own_findings(self, command: m.Command, ends: dict[str, m.End]) -> m.Findings:
        self.found = super()._own_findings(command, ends)
        return self.found


class Layer:
    """Messages for sensors go to `outbox`, tagged. Messages for stops go to their virtual sinks."""

    def __init__(
        self,
        number: int,
        view: NodeView,
        stops: Collection[str],
        method: Admm,
        plan: int,
        outbox: m.Outbox,
    ) -> None:
        self.method, self.joined = method, 0
        """`joined` counts the nodes that the last step of the set-up has added behind this one."""
        self.view = layer_view(view, stops)
        kind = OverhearingAdmm if method.overhears else Admm
        self.virtual_sinks = {
            end.id: VirtualSink(self.view, end, kind, method)
            for end in self.view.neighbours
            if stop_of(end.id)
        }
        self._number, self._plan, self._outbox = number, plan, outbox
        self._ordering = Ordering(self.view, plan, method.outbox)
        self._sweeper: _Sweeper | None = None

    @property
    def is_reached(self) -> bool:
        """Whether the set-up has come here."""
        return self._ordering.caller is not None

    @property
    def is_busy(self) -> bool:
        """Whether a virtual sink waits for an answer."""
        return any(virtual_sink.is_awaited for virtual_sink in self.virtual_sinks.values())

    @property
    def found(self) -> m.Findings | None:
        """What this sensor has found in the current sweep, once that has returned."""
        return self._sweeper.found if self._sweeper else None

    @property
    def has_swept(self) -> bool:
        """Whether the sweeps have begun."""
        return self._sweeper is not None

    @property
    def checks(self) -> Checks:
        """The layer's checks. Raises PeerError before the sweeps have begun."""
        if not self._sweeper:
            raise PeerError(OUT_OF_TURN)
        return self._sweeper.checks

    def expand(self) -> None:
        """Take the set-up one hop further from the stops."""
        self.joined, is_first = 0, not self.is_reached
        for name, virtual_sink in self.virtual_sinks.items():
            if virtual_sink.grows:
                virtual_sink.is_awaited = True
                self.receive(
                    name, m.Join(self._plan, is_exit=True) if is_first else m.Expand(self._plan)
                )

    def sweep(self, command: m.Command, totals: Mapping[str, StopTotals]) -> None:
        """Begin a sweep. `totals` are those of the virtual sinks, by stop."""
        self._sweeper = sweeper = self._sweeper or self._begin_sweeps()
        sweeper.found = None
        calls = {
            n: s.call(command, totals.get(n, StopTotals())) for n, s in self.virtual_sinks.items()
        }
        for name, call in calls.items():
            if call:
                self.receive(name, call)

    def receive(self, sender: str, message: m.Message) -> None:
        """Take a message of this layer."""
        if isinstance(message, m.Outward | m.Return) and self._sweeper:
            self._sweeper.receive(sender, message)
        elif isinstance(message, m.SetUp) and not self._sweeper:
            self._ordering.receive(sender, message)
        else:
            raise PeerError(OUT_OF_TURN)
        for name, said in self.method.outbox:
            if name in self.virtual_sinks:
                self._tell(self.virtual_sinks[name], said)
            else:
                assert isinstance(said, m.Taggable)
                self._outbox.append((name, m.Tagged(self._number, said)))
        self.method.outbox.clear()

    def _tell(self, virtual_sink: VirtualSink, message: m.Message) -> None:
        if isinstance(message, m.Return):
            virtual_sink.hear(message)
            return
        assert isinstance(message, m.Accept | m.Echo)
        joined = message.joined if isinstance(message, m.Echo) else message.is_child
        virtual_sink.is_awaited, virtual_sink.grows = False, joined > 0
        self.joined += joined

    def _begin_sweeps(self) -> _Sweeper:
        method, place = self.method, self._ordering.place
        if not place:
            raise PeerError(OUT_OF_TURN)
        known = (Costs.of(self.view), place)
        checks = AirChecks(*known, {}, 0.0, method) if method.overhears else Checks(*known, {}, 0.0)
        return _Sweeper(self.view, place, method, checks, method.outbox, lambda _: None)
