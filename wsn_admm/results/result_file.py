"""Writes and reads a Result as strict JSON."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from wsn_admm.base.files import write_atomically
from wsn_admm.base.versioned_json import read_document
from wsn_admm.network.stop_networks import tour_of
from wsn_admm.network.view_json import check_radios, view_document, view_from
from wsn_admm.results.result import Progress, Result, Route, SensorResult, StopResult, Tier

VERSION = 1
_TEXTS = ("status", "algorithm", "engine")
_COUNTS = ("iterations", "messages", "bytes", "rounds", "reports", "plan")
_REST = ("rest_lifetime_s", "rest_upper_bound_s")
"""These, `beyond_help`, `net_lifetime_s`, `stale` and `causes` may be absent from a file."""


def to_json(result: Result) -> str:
    """Return the JSON text, with a line for each top-level key and for each item of a long list."""
    document: dict[str, Any] = {
        "version": VERSION,
        **{key: getattr(result, key) for key in (*_TEXTS, "lifetime_s", "upper_bound_s", "gap")},
        "net_lifetime_s": result.net_lifetime_s,
        "stale": result.stale,
        **{key: getattr(result, key) for key in _COUNTS},
        "beyond_help": [asdict(tier) for tier in result.beyond_help],
        **{key: getattr(result, key) for key in _REST},
        "unreachable": result.unreachable,
        "failed": result.failed,
        "causes": result.causes,
        "routes": _routes_document(result.routes),
        **(_tour_document(result) if result.stops else {}),
        "sensors": [asdict(sensor) for sensor in result.sensors],
        "history": [asdict(progress) for progress in result.history],
        "network": [view_document(view) for view in result.network.values()],
    }

    def line(value: object) -> str:
        if isinstance(value, list) and value:
            return "[\n  " + ",\n  ".join(map(line, value)) + "]"
        return json.dumps(value, allow_nan=False)

    return "{" + ",\n ".join(f'"{key}": {line(value)}' for key, value in document.items()) + "}\n"


def _routes_document(routes: Iterable[Route]) -> list[dict[str, Any]]:
    return [
        {"from": r.sensor, "to": r.next_hop, "rate_bps": r.rate_bps, "share": r.share}
        for r in routes
    ]


def _tour_document(result: Result) -> dict[str, Any]:
    tour = tour_of(result.network)
    assert tour
    return {
        "mobility": tour.mobility,
        "stops": [vars(stop) | {"routes": _routes_document(stop.routes)} for stop in result.stops],
        "stops_left_out": tour.left_out,
        "buffer_bytes": result.buffer_bytes,
    }


def save_result(result: Result, path: str | Path) -> None:
    """Write a result file, atomically."""
    write_atomically(path, to_json(result))


def load_result(path: str | Path) -> Result:
    """Read a result file."""
    return read_document(path, "result file", VERSION, "routes", _result)


def _optional(value: Any) -> float | None:
    return None if value is None else float(value)


def _routes(stored: Any) -> tuple[Route, ...]:
    return tuple(
        Route(str(r["from"]), str(r["to"]), float(r["rate_bps"]), float(r["share"])) for r in stored
    )


def _stop(stored: dict[str, Any]) -> StopResult:
    (x, y, z), times = map(float, stored["position_m"]), (stored["share"], stored["wait_s"])
    share, wait_s = map(float, times)
    return StopResult(str(stored["id"]), (x, y, z), share, wait_s, _routes(stored["routes"]))


def _tier(stored: dict[str, Any]) -> Tier:
    sensors = tuple(map(str, stored["sensors"]))
    return Tier(sensors, float(stored["lifetime_s"]), _optional(stored["upper_bound_s"]))


def _sensor(stored: dict[str, Any]) -> SensorResult:
    name, power_w = str(stored["id"]), float(stored["power_w"])
    return SensorResult(name, power_w, _optional(stored["lifetime_s"]), _optional(stored["price"]))


def _progress(stored: dict[str, Any]) -> Progress:
    return Progress(
        int(stored["iteration"]),
        _optional(stored["lifetime_s"]),
        _optional(stored["upper_bound_s"]),
        float(stored["primal_residual"]),
        float(stored["dual_residual"]),
    )


def _result(document: dict[str, Any]) -> Result:
    facts: dict[str, Any] = {key: str(document[key]) for key in _TEXTS}
    facts |= {key: (float if key == "rounds" else int)(document[key]) for key in _COUNTS}
    facts |= {key: _optional(document.get(key)) for key in (*_REST, "net_lifetime_s")}
    result = Result(
        beyond_help=tuple(map(_tier, document.get("beyond_help", ()))),
        lifetime_s=_optional(document["lifetime_s"]),
        upper_bound_s=_optional(document["upper_bound_s"]),
        routes=_routes(document["routes"]),
        stops=tuple(map(_stop, document.get("stops", ()))),
        buffer_bytes={str(n): float(b) for n, b in document.get("buffer_bytes", {}).items()},
        sensors=tuple(map(_sensor, document["sensors"])),
        unreachable=tuple(map(str, document["unreachable"])),
        failed=tuple(map(str, document["failed"])),
        history=tuple(map(_progress, document["history"])),
        network={view.id: view for view in map(view_from, document["network"])},
        causes={str(name): str(cause) for name, cause in document.get("causes", {}).items()},
        stale=None if document.get("stale") is None else str(document["stale"]),
        **facts,
    )
    if result.network or result.sensors:
        _check_network(result)
    return result


def _check_network(result: Result) -> None:
    check_radios(result.network.values())
    links = {(view.id, n.id) for view in result.network.values() for n in view.neighbours}
    tour = tour_of(result.network)
    routes = [*result.routes, *(route for stop in result.stops for route in stop.routes)]
    if {stop.id for stop in result.stops} != ({stop.id for stop in tour.stops} if tour else set()):
        raise ValueError("its stops are not those of its network")
    to_stops = {(tour.sink, name) for name, v in result.network.items() if tour and v.stop_links}
    for a, b in (*links, *((r.sensor, r.next_hop) for r in routes)):
        if (b, a) not in links and (b, a) not in to_stops:
            raise ValueError(f"its network has no link between {a!r} and {b!r}")
    if [view.role for view in result.network.values()].count("sink") != 1:
        raise ValueError("its network must have one sink")
    if {s.id for s in result.sensors} != {v.id for v in result.network.values() if not v.is_exit}:
        raise ValueError("its sensors are not those of its network")
    if any(name not in result.network for tier in result.beyond_help for name in tier.sensors):
        raise ValueError("beyond_help names a sensor that is not in its network")
