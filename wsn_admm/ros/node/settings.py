"""One node's own data as ROS parameters, and back."""

import dataclasses

from wsn_admm.base.declare import Declared, flag, integer, number, setting
from wsn_admm.network.view_json import links_from, view_from
from wsn_admm.ros.bundle import Hosted

_amount = number(0, 1e40)


@dataclasses.dataclass(frozen=True)
class NodeSettings(Declared):
    """A node's own data. Each list of costs has one value for each neighbour, or one for all."""

    id: str | None = setting(None, str, "its id")
    neighbours: tuple[str, ...] = setting((), str, "the ids of its neighbours")
    send_j_per_bit: tuple[float, ...] = setting((), _amount, "what it pays to send to each")
    receive_j_per_bit: tuple[float, ...] = setting((), _amount, "and to receive (default: 0)")
    far_send_j_per_bit: tuple[float, ...] = setting(
        (), _amount, "what each pays to send to it, if it joins unannounced (default: the same)"
    )
    far_receive_j_per_bit: tuple[float, ...] = setting((), _amount, "and to receive from it")
    energy_j: float | None = setting(None, number(1e-40, 1e40), "its battery when full")
    mains: bool = setting(False, flag, "it has no battery")
    gateway: bool = setting(False, flag, "data leaves here; list the sink among its neighbours")
    rate_bps: float = setting(0.0, _amount, "the data that it makes")
    idle_w: float = setting(0.0, _amount, "what it draws at all times")
    position_m: tuple[float, ...] = setting((), number(-1e12), "x, y and perhaps z, for pictures")
    network: int = setting(0, integer(0, 2**32 - 1), "the network's number, the same at every node")
    state: str | None = setting(None, str, "a folder in which to save routes and results")

    @classmethod
    def of(cls, hosted: Hosted, network: int) -> "NodeSettings":
        """The settings of a bundle's node, except for its radio, which has no parameters."""
        view, far = hosted.view, hosted.far_ends
        return cls(
            view.id,
            tuple(n.id for n in view.neighbours),
            tuple(n.send_j_per_bit for n in view.neighbours),
            tuple(n.receive_j_per_bit for n in view.neighbours),
            tuple(n.send_j_per_bit for n in far),
            tuple(n.receive_j_per_bit for n in far),
            view.energy_j if view.has_battery else None,
            view.role == "sensor" and not view.has_battery,
            view.role == "gateway",
            view.rate_bps,
            view.idle_w,
            view.position_m or (),
            network,
        )

    def hosted(self, *, sink: bool) -> Hosted:
        """The node that these settings describe. Raises ValueError if they are incomplete."""

        is_exit = sink or self.gateway
        if not self.id or not (self.neighbours or sink):
            raise ValueError("id and neighbours must be given")
        if self.energy_j is None and not (is_exit or self.mains):
            raise ValueError("energy_j must be given, unless mains is true")
        if len(self.position_m) not in (0, 2, 3):
            raise ValueError("position_m needs two or three values")
        send = self._costs("send_j_per_bit", (0.0,) if is_exit else ())
        receive = self._costs("receive_j_per_bit", (0.0,))
        far = self._costs("far_send_j_per_bit", send), self._costs("far_receive_j_per_bit", receive)
        view = view_from(
            {
                "id": self.id,
                "role": "sink" if sink else "gateway" if self.gateway else "sensor",
                "energy_j": None if is_exit or self.mains else self.energy_j,
                "rate_bps": 0 if is_exit else self.rate_bps,
                "idle_w": 0 if is_exit else self.idle_w,
                "position_m": (*self.position_m, 0.0)[:3] if self.position_m else None,
                "links": zip(self.neighbours, send, receive, strict=True),
            }
        )
        return Hosted(view, links_from(zip(self.neighbours, *far, strict=True)))

    def _costs(self, name: str, default: tuple[float, ...]) -> tuple[float, ...]:
        """The setting `name`, with one value for each neighbour."""
        if not self.neighbours:
            return ()
        given = getattr(self, name) or default
        if len(given) not in (1, len(self.neighbours)):
            raise ValueError(f"{name} needs one value, or one for each of the neighbours")
        return given * (len(self.neighbours) // len(given))
