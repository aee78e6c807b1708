"""Read a network from any supported file."""

from collections.abc import Mapping
from typing import Any

from wsn_admm.declare import suggestion
from wsn_admm.errors import InputError
from wsn_admm.network.options import NetworkOptions


def network_options(values: Mapping[str, Any]) -> NetworkOptions:
    """Build the options from keyword arguments, naming any that is unknown."""
    names = NetworkOptions.names()
    for name in values:
        if name not in names:
            raise InputError(f"unknown network option {name!r}{suggestion(name, names)}")
    return NetworkOptions(**values)
