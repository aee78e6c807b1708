"""Maximum-lifetime routes for battery-powered sensor networks.

The names in `__all__` are the public API. They are imported on first use, so that a sensor node on
a host loads no numerical library.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wsn_admm.algorithms.forwarder import Forwarder
    from wsn_admm.api import solve
    from wsn_admm.base.errors import InputError, RunError
    from wsn_admm.network.generators import generate
    from wsn_admm.network.loading import load
    from wsn_admm.network.model import Network
    from wsn_admm.results.result import Progress, Result, Route, SensorResult, StopResult, Tier
    from wsn_admm.results.result_file import load_result, save_result
    from wsn_admm.sim.packet_lifetime_check import drain

__all__ = [
    "Forwarder",
    "InputError",
    "Network",
    "Progress",
    "Result",
    "Route",
    "RunError",
    "SensorResult",
    "StopResult",
    "Tier",
    "drain",
    "generate",
    "load",
    "load_result",
    "save_result",
    "solve",
]

_NAMES_BY_MODULE = {
    "api": ("solve",),
    "base.errors": ("InputError", "RunError"),
    "algorithms.forwarder": ("Forwarder",),
    "network.generators": ("generate",),
    "network.loading": ("load",),
    "network.model": ("Network",),
    "results.result": ("Progress", "Result", "Route", "SensorResult", "StopResult", "Tier"),
    "results.result_file": ("load_result", "save_result"),
    "sim.packet_lifetime_check": ("drain",),
}

if not TYPE_CHECKING:  # a type checker must still catch a misspelt name

    def __getattr__(name: str) -> Any:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return getattr(importlib.import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
