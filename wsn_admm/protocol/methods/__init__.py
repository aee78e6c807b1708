"""The distributed algorithms."""

from wsn_admm.base.errors import InputError
from wsn_admm.base.settings import DISTRIBUTED, PlanSettings
from wsn_admm.network.view import NodeView
from wsn_admm.protocol.methods.admm import Admm
from wsn_admm.protocol.methods.asynchronous import Asynchronous
from wsn_admm.protocol.methods.interface import Method
from wsn_admm.protocol.methods.moving_sink_edge_types import OverhearingTouring, Touring
from wsn_admm.protocol.methods.overhearing import OverhearingAdmm, OverhearingAsynchronous
from wsn_admm.protocol.methods.paper import Paper
from wsn_admm.protocol.methods.subgradient import Subgradient

_BY_NAME: dict[str, type[Method]] = {"admm": Admm, "paper": Paper, "subgradient": Subgradient}
_OVERHEARING: dict[type[Method], type[Method]] = {
    Admm: OverhearingAdmm,
    Asynchronous: OverhearingAsynchronous,
    Touring: OverhearingTouring,
}
METHODS: tuple[type[Method], ...] = (
    *_BY_NAME.values(),
    Asynchronous,
    Touring,
    *_OVERHEARING.values(),
)


def method_for(settings: PlanSettings, view: NodeView | None = None) -> type[Method]:
    """The method that these settings ask for, in the network of `view`."""
    if settings.algorithm not in _BY_NAME:
        raise InputError(
            f"--algorithm {settings.algorithm} sees the whole network and runs on no nodes; "
            f"here choose from {', '.join(DISTRIBUTED)}"
        )
    method = Asynchronous if settings.asynchronous else _BY_NAME[settings.algorithm]
    method = Touring if view and view.tour else method
    return _OVERHEARING.get(method, method) if view and view.overhears else method
