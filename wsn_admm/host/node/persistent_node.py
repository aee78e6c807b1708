"""One node that stays up: it saves its routes, and follows its battery, its rate and its radio."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from wsn_admm.base import topics
from wsn_admm.base.errors import InputError, RunError
from wsn_admm.base.versioned_json import VersionError
from wsn_admm.host.config_fingerprint import fingerprint_of
from wsn_admm.host.node.battery_and_rate import Readings
from wsn_admm.host.node.joining_neighbours import NeighbourDiscovery
from wsn_admm.host.node.radio_driver import RadioDriver
from wsn_admm.host.node.restart_on_error import RestartingNode
from wsn_admm.host.state.saved_measurements import Measured, load_measured
from wsn_admm.host.state.saved_routes import load_routes, save_routes
from wsn_admm.protocol import inputs
from wsn_admm.protocol.agent import AgentSetup
from wsn_admm.protocol.events import Event, Installed, Note, Outdated, Refused, Table
from wsn_admm.results.ros_messages import Info
from wsn_admm.ros.bundle import Bundle, Hosted
from wsn_admm.ros.namespace_lock import claim
from wsn_admm.ros.node.agent_node import boot_number

if TYPE_CHECKING:
    from wsn_admm.host.node.sink_service import SinkService

_WARN_EVERY_S = 60.0
_Saved = TypeVar("_Saved")


class PersistentNode:
    """What one node needs beyond its AgentNode to run for months."""

    def __init__(
        self, node: Any, hosted: Hosted, bundle: Bundle, state: Path | None, supply: Path | None
    ) -> None:
        view, namespace = hosted.view, node.get_namespace()
        self._node, self._view, self._network = node, view, bundle.network
        self.on_change: Callable[[str | None], None] = lambda _: None
        """Called after a change, with the neighbour whose link may be back, or else None."""
        self.on_table: Callable[[Table], None] = lambda _: None
        """Called before the neighbours hear that the routes have changed."""
        self._claim = claim(f"{namespace} {view.id}")
        if self._claim is None:
            raise RunError(f"{view.id} is already running in {namespace} on this machine")
        self._file = state and state / f"{topics.node_name(view.id)}.json"
        self._warned_at: dict[str, float] = {}
        self._sink_service: SinkService | None = None
        self.agent_node = self._create_agent_node(hosted, bundle)
        self.discovery = self._create_discovery(bundle)
        self.readings = self._create_readings(supply)
        self._radio = RadioDriver(
            self.agent_node, self.readings, bundle.radio_addresses, self._on_link_back
        )
        self._radio.publish_table(self.agent_node.agent.table())
        if view.role == "sink":
            # Imported late, because a sensor's process has no use for what this imports.
            from wsn_admm.host.node import sink_service

            assert bundle.run is not None
            self._sink_service = sink_service.SinkService(
                self.agent_node, bundle.run, state, self.warn
            )
        self.agent_node.on_event = self._take_event

    def _create_agent_node(self, hosted: Hosted, bundle: Bundle) -> RestartingNode:
        view, service = hosted.view, bundle.service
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
        info = Info(setup, hosted.far_ends)
        agent_node = RestartingNode(self._node, info, journal=service.journal)
        for link in hosted.tree:
            agent_node.open_tree(*link)
        return agent_node

    def _create_discovery(self, bundle: Bundle) -> NeighbourDiscovery:
        fingerprint = fingerprint_of(bundle, self._node.get_namespace())
        discovery = NeighbourDiscovery(self.agent_node, fingerprint, self.warn)
        if not bundle.mesh:  # on a mesh, hello packets carry the fingerprint in fewer bytes
            for name in {n.id for n in self._view.neighbours} - {h.view.id for h in bundle.nodes}:
                discovery.watch(topics.node_name(name))
        return discovery

    def _create_readings(self, supply: Path | None) -> Readings:
        file = self._file and self._file.with_suffix(".readings.json")
        measured = self._restore(file, lambda path: load_measured(path, self._view, self._network))
        return Readings(self.agent_node, measured or Measured(), file, supply, self.warn)

    def leave(self) -> None:
        """Tell the neighbours that this node is stopping, and save its state."""
        self.agent_node.handle(inputs.Leave())
        self.agent_node.flush_logs()
        self.readings.save(always=self.readings.measured != Measured())
        self._take_event(Outdated("the sink has stopped"))

    def _take_event(self, event: Event) -> None:
        if isinstance(event, Installed):
            self._save(event)
        elif isinstance(event, Table):
            self.on_table(event)
            self._radio.publish_table(event)
        elif isinstance(event, Note):
            self.agent_node.log(event.text, is_warning=event.is_warning)
            self.on_change(None)
        elif isinstance(event, Refused):
            self.discovery.watch(topics.node_name(event.sender))
            self.on_change(None)
        elif self._sink_service:
            self._sink_service.take(event)

    def _on_link_back(self, neighbour: str) -> None:
        self.on_change(neighbour)

    def _restore(self, file: Path | None, load: Callable[[Path], _Saved]) -> _Saved | None:
        """Load a saved file. An unusable one is renamed, and the node starts without it."""
        try:
            return load(file) if file else None
        except VersionError:
            raise  # going on would overwrite a later release's state
        except InputError as error:
            assert file
            self.warn(file.name, f"starts without what it had saved: {error}")
            with suppress(OSError):
                file.replace(file.with_suffix(".unusable"))
            return None

    def _save(self, routes: Installed) -> None:
        if self._file is None:
            return
        try:
            save_routes(self._file, self._view.id, self._network, routes)
        except InputError as error:
            self.warn("save", str(error))
            with suppress(OSError):
                self._file.unlink()  # older routes, restored after a restart, could make a loop

    def warn(self, subject: str, text: str) -> None:
        """Log a warning, at most once a minute for each subject."""
        now = time.monotonic()
        if now - self._warned_at.get(subject, -_WARN_EVERY_S) >= _WARN_EVERY_S:
            self._warned_at[subject] = now
            self._node.get_logger().warning(f"{self._view.id}: {text}")
