"""The result as strict JSON: docs/running.md."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from wsn_admm.base.documents import read_document
from wsn_admm.base.files import write_atomically
from wsn_admm.network.view_json import check_radios, view_document, view_from
from wsn_admm.results.result import Progress, Result, Route, SensorResult, Tier

VERSION = 1
_WORDS = ("status", "algorithm", "engine")
_COUNTS = ("iterations", "messages", "bytes", "rounds", "reports", "plan")
_REST = ("rest_lifetime_s", "rest_upper_bound_s")
"""These, `beyond_help`, `net_lifetime_s`, `stale` and `causes` may be absent from a file."""


def to_json(result: Result) -> str:
    """One top-level key on each line, and one item of a long list."""
    document: dict[str, Any] = {
        "version": VERSION,
        **{key: getattr(result, key) for key in (*_WORDS, "lifetime_s", "upper_bound_s", "gap")},
        "net_lifetime_s": result.net_lifetime_s,
        "stale": result.stale,
        **{key: getattr(result, key) for key in _COUNTS},
        "beyond_help": [asdict(tier) for tier in result.beyond_help],
        **{key: getattr(result, key) for key in _REST},
        "unreachable": result.unreachable,
        "failed": result.failed,
        "causes": result.causes,
        "routes": [
            {"from": r.sensor, "to": r.next_hop, "rate_bps": r.rate_bps, "share": r.share}
            for r in result.routes
        ],
        "sensors": [asdict(sensor) for sensor in result.sensors],
        "history": [asdict(progress) for progress in result.history],
        "network": [view_document(view) for view in result.network.values()],
    }

    def line(value: object) -> str:
        if isinstance(value, list) and value:
            return "[\n  " + ",\n  ".join(map(line, value)) + "]"
        return json.dumps(value, allow_nan=False)

    return "{" + ",\n ".join(f'"{key}": {line(value)}' for key, value in document.items()) + "}\n"


def save_result(result: Result, path: str | Path) -> None:
    """Write a result file, atomically."""
    write_atomically(path, to_json(result))


def load_result(path: str | Path) -> Result:
    """Read a result file."""
    return read_document(path, "result file", VERSION, "routes", _result)


def _optional(value: Any) -> float | None:
    return None if value is None else float(value)


def _result(document: dict[str, Any]) -> Result:
    facts: dict[str, Any] = {key: str(document[key]) for key in _WORDS}
    facts |= {key: (float if key == "rounds" else int)(document[key]) for key in _COUNTS}
    facts |= {key: _optional(document.get(key)) for key in (*_REST, "net_lifetime_s")}
    result = Result(
        beyond_help=tuple(
            Tier(
                tuple(map(str, t["sensors"])), float(t["lifetime_s"]), _optional(t["upper_bound_s"])
            )
            for t in document.get("beyond_help", ())
        ),
        lifetime_s=_optional(document["lifetime_s"]),
        upper_bound_s=_optional(document["upper_bound_s"]),
        routes=tuple(
            Route(str(r["from"]), str(r["to"]), float(r["rate_bps"]), float(r["share"]))
            for r in document["routes"]
        ),
        sensors=tuple(
            SensorResult(
                str(s["id"]), float(s["power_w"]), _optional(s["lifetime_s"]), _optional(s["price"])
            )
            for s in document["sensors"]
        ),
        unreachable=tuple(map(str, document["unreachable"])),
        failed=tuple(map(str, document["failed"])),
        history=tuple(
            Progress(
                int(p["iteration"]),
                _optional(p["lifetime_s"]),
                _optional(p["upper_bound_s"]),
                float(p["primal_residual"]),
                float(p["dual_residual"]),
            )
            for p in document["history"]
        ),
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
    for a, b in (*links, *((r.sensor, r.next_hop) for r in result.routes)):
        if (b, a) not in links:
            raise ValueError(f"its network has no link between {a!r} and {b!r}")
    if [view.role for view in result.network.values()].count("sink") != 1:
        raise ValueError("its network must have one sink")
    if {s.id for s in result.sensors} != {v.id for v in result.network.values() if not v.is_exit}:
        raise ValueError("its sensors are not those of its network")
    if any(name not in result.network for tier in result.beyond_help for name in tier.sensors):
        raise ValueError("beyond_help names a sensor that is not in its network")
