"""One node that stays up: it saves its routes, and follows its battery, its rate and its radio."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sensor_msgs.msg import BatteryState
from std_msgs.msg import Float64

from wsn_admm import msg
from wsn_admm.base import topics
from wsn_admm.base.documents import VersionError
from wsn_admm.base.errors import InputError, RunError
from wsn_admm.gateway.acquaintance import Acquaintance
from wsn_admm.gateway.cards import card_of
from wsn_admm.gateway.health import energy_left
from wsn_admm.gateway.saved_routes import load_routes, save_routes
from wsn_admm.protocol.agent import AgentSetup
from wsn_admm.protocol.events import Event, Installed, Note, Outdated
from wsn_admm.results.records import Info
from wsn_admm.ros.bundle import Bundle, Hosted
from wsn_admm.ros.claim import claim
from wsn_admm.ros.runtime import best_effort, subscribe
from wsn_admm.ros.station import Station, boot_number

if TYPE_CHECKING:
    from wsn_admm.gateway.desk import Desk

_COMPLAIN_S = 60.0


class Resident:
    """What one node needs beyond its Station to run for months."""

    def __init__(self, node: Any, hosted: Hosted, bundle: Bundle, state: Path | None) -> None:
        view, service = hosted.view, bundle.service
        self._node, self._view, self._network = node, view, bundle.network
        self.on_news: Callable[[str | None], None] = lambda _: None
        """Called when something has changed; with a neighbour, if its link may be back."""
        self._claim = claim(f"{node.get_namespace()} {view.id}")
        if self._claim is None:
            raise RunError(
                f"{view.id} is already running in {node.get_namespace()} on this machine"
            )
        self._file = state and state / f"{topics.node_name(view.id)}.json"
        self._complained_at: dict[str, float] = {}
        setup = AgentSetup(
            view,
            replace(bundle.plan, reports=bundle.reports),
            bundle.network,
            boot_number(),
            bundle.timing,
            service.debounce,
            service.threshold,
            self._restore(),
        )
        self.station = Station(node, Info(setup, hosted.far_ends), journal=service.journal)
        self.station.on_event, self.station.on_refused = self._take_event, self._take_refusal
        card = card_of(bundle, node.get_namespace())
        self.acquaintance = Acquaintance(self.station, card, self._complain)
        if not bundle.mesh:  # there the knocks tell as much, for less
            for name in {n.id for n in view.neighbours} - {h.view.id for h in bundle.nodes}:
                self.acquaintance.watch(topics.node_name(name))
        self._desk: Desk | None = None
        subscribe(
            node, msg.LinkState, topics.own(view.id, "link"), self._take_link, best_effort(20)
        )
        if view.role == "sink":
            from wsn_admm.gateway import desk  # a sensor's process does without its imports

            assert bundle.run is not None
            self._desk = desk.Desk(self.station, bundle.run, state, self._complain)
        elif view.role == "sensor":
            subscribe(node, Float64, topics.own(view.id, "rate"), self._take_rate, best_effort(5))
            if view.has_battery:
                topic = topics.own(view.id, "battery")
                subscribe(node, BatteryState, topic, self._take_battery, best_effort(5))

    def leave(self) -> None:
        """Say goodbye."""
        self.station.call(lambda agent: agent.leave())
        self.station.keep_house()
        self._take_event(Outdated("the sink has stopped"))

    def _take_event(self, event: Event) -> None:
        if isinstance(event, Installed):
            self._save(event)
        elif isinstance(event, Note):
            self.station.log(event.text, is_warning=event.is_warning)
            self.on_news(None)
        elif self._desk:
            self._desk.take(event)

    def _take_refusal(self, sender: str) -> None:
        self.acquaintance.watch(topics.node_name(sender))
        self.on_news(None)

    def _take_link(self, link: Any) -> None:
        if link.neighbour not in self.station.agent.links_up():
            self._complain("link", f"ignored news of {link.neighbour!r}, which is no neighbour")
        elif link.up:
            self.station.call(lambda agent: agent.regain(link.neighbour))
            self.on_news(link.neighbour)
        else:
            self.station.call(lambda agent: agent.lose(link.neighbour))

    def _take_battery(self, state: Any) -> None:
        energy_j = energy_left(state, self._view.energy_j)
        if energy_j is None:
            self._complain(
                "battery", "a BatteryState needs a percentage (0 to 1), or charge and voltage"
            )
        else:
            self.station.call(lambda agent: agent.update(energy_j, agent.view.rate_bps))

    def _take_rate(self, rate: Any) -> None:
        if rate.data == 0 or 1e-40 <= rate.data <= 1e40:
            self.station.call(lambda agent: agent.update(agent.view.energy_j, rate.data))
        else:
            self._complain("rate", f"ignored a rate of {rate.data} bit/s")

    def _restore(self) -> Installed | None:
        if self._file is None:
            return None
        try:
            return load_routes(self._file, self._view.id, self._network)
        except VersionError:
            raise  # going on would overwrite a later release's state
        except InputError as error:
            self._complain("restore", f"starts without routes: {error}")
            with suppress(OSError):
                self._file.replace(self._file.with_suffix(".unusable"))
            return None

    def _save(self, routes: Installed) -> None:
        if self._file is None:
            return
        try:
            save_routes(self._file, self._view.id, self._network, routes)
        except InputError as error:
            self._complain("save", str(error))
            with suppress(OSError):
                self._file.unlink()  # older routes, restored after a restart, could make a loop

    def _complain(self, subject: str, text: str) -> None:
        now = time.monotonic()
        if now - self._complained_at.get(subject, -_COMPLAIN_S) >= _COMPLAIN_S:
            self._complained_at[subject] = now
            self._node.get_logger().warning(f"{self._view.id}: {text}")
