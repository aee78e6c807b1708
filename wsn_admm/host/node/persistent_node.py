"""One node that stays up: it saves its routes, and follows its battery, its rate and its radio."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from wsn_admm.base import topics
from wsn_admm.base.documents import VersionError
from wsn_admm.base.errors import InputError, RunError
from wsn_admm.host.config_fingerprint import fingerprint_of
from wsn_admm.host.node.neighbour_discovery import NeighbourDiscovery
from wsn_admm.host.node.radio_driver import RadioDriver
from wsn_admm.host.node.readings import Readings
from wsn_admm.host.node.restart_on_error import RestartingNode
from wsn_admm.host.state.readings import Measured, load_measured
from wsn_admm.host.state.routes import load_routes, save_routes
from wsn_admm.protocol import inputs
from wsn_admm.protocol.agent import AgentSetup
from wsn_admm.protocol.events import Event, Installed, Note, Outdated, Refused, Table
from wsn_admm.results.ros_messages import Info
from wsn_admm.ros.bundle import Bundle, Hosted
from wsn_admm.ros.namespace_lock import claim
from wsn_admm.ros.node.agent_node import boot_number

if TYPE_CHECKING:
    from wsn_admm.host.node.sink_service import SinkService

_COMPLAIN_S = 60.0
_Saved = TypeVar("_Saved")


class PersistentNode:
    """What one node needs beyond its AgentNode to run for months."""

    def __init__(
        self, node: Any, hosted: Hosted, bundle: Bundle, state: Path | None, supply: Path | None
    ) -> None:
        view, service = hosted.view, bundle.service
        self._node, self._view, self._network = node, view, bundle.network
        self.on_news: Callable[[str | None], None] = lambda _: None
        """Called when something has changed; with a neighbour, if its link may be back."""
        self.on_table: Callable[[Table], None] = lambda _: None
        """Called before the neighbours hear that the routes have changed."""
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
            self._restore(self._file, lambda path: load_routes(path, view.id, bundle.network)),
        )
        self.station = RestartingNode(node, Info(setup, hosted.far_ends), journal=service.journal)
        for link in hosted.tree:
            self.station.open_tree(*link)
        card = fingerprint_of(bundle, node.get_namespace())
        self.acquaintance = NeighbourDiscovery(self.station, card, self.complain)
        if not bundle.mesh:  # there the knocks tell as much, for less
            for name in {n.id for n in view.neighbours} - {h.view.id for h in bundle.nodes}:
                self.acquaintance.watch(topics.node_name(name))
        saved = self._file and self._file.with_suffix(".readings.json")
        measured = self._restore(saved, lambda path: load_measured(path, view, bundle.network))
        self._desk: SinkService | None = None
        self.senses = Readings(self.station, measured or Measured(), saved, supply, self.complain)
        self._radio = RadioDriver(self.station, self.senses, bundle.radio_addresses, self._hope)
        self._radio.show(self.station.agent.table())
        if view.role == "sink":
            # Imported late, because a sensor's process has no use for what this imports.
            from wsn_admm.host.node import sink_service

            assert bundle.run is not None
            self._desk = sink_service.SinkService(self.station, bundle.run, state, self.complain)
        self.station.on_event = self._take_event

    def leave(self) -> None:
        """Say goodbye."""
        self.station.handle(inputs.Leave())
        self.station.keep_house()
        self.senses.save(always=self.senses.measured != Measured())
        self._take_event(Outdated("the sink has stopped"))

    def _take_event(self, event: Event) -> None:
        if isinstance(event, Installed):
            self._save(event)
        elif isinstance(event, Table):
            self.on_table(event)
            self._radio.show(event)
        elif isinstance(event, Note):
            self.station.log(event.text, is_warning=event.is_warning)
            self.on_news(None)
        elif isinstance(event, Refused):
            self.acquaintance.watch(topics.node_name(event.sender))
            self.on_news(None)
        elif self._desk:
            self._desk.take(event)

    def _hope(self, neighbour: str) -> None:
        self.on_news(neighbour)

    def _restore(self, file: Path | None, load: Callable[[Path], _Saved]) -> _Saved | None:
        try:
            return load(file) if file else None
        except VersionError:
            raise  # going on would overwrite a later release's state
        except InputError as error:
            assert file
            self.complain(file.name, f"starts without what it had saved: {error}")
            with suppress(OSError):
                file.replace(file.with_suffix(".unusable"))
            return None

    def _save(self, routes: Installed) -> None:
        if self._file is None:
            return
        try:
            save_routes(self._file, self._view.id, self._network, routes)
        except InputError as error:
            self.complain("save", str(error))
            with suppress(OSError):
                self._file.unlink()  # older routes, restored after a restart, could make a loop

    def complain(self, subject: str, text: str) -> None:
        """Log a warning, though not too often on one subject."""
        now = time.monotonic()
        if now - self._complained_at.get(subject, -_COMPLAIN_S) >= _COMPLAIN_S:
            self._complained_at[subject] = now
            self._node.get_logger().warning(f"{self._view.id}: {text}")
