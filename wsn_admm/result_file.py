"""The result as strict JSON: docs/results.md."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from wsn_admm.errors import InputError
from wsn_admm.files import write_atomically
from wsn_admm.network.view import Neighbour, NodeView
from wsn_admm.result import Progress, Result, Route, SensorResult, finite

VERSION = 1
_WORDS = ("status", "algorithm", "engine")
_COUNTS = ("iterations", "messages", "bytes", "rounds", "reports", "plan")


def to_json(result: Result) -> str:
    """One top-level key on each line, and one item of a long list."""
    document: dict[str, Any] = {
        "version": VERSION,
        **{key: getattr(result, key) for key in (*_WORDS, "lifetime_s", "upper_bound_s", "gap")},
        **{key: getattr(result, key) for key in _COUNTS},
        "unreachable": result.unreachable,
        "failed": result.failed,
        "routes": [
            {"from": r.sensor, "to": r.next_hop, "rate_bps": r.rate_bps, "share": r.share}
            for r in result.routes
        ],
        "sensors": [asdict(sensor) for sensor in result.sensors],
        "history": [asdict(progress) for progress in result.history],
        "network": [_node(view) for view in result.network.values()],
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
    try:
        document = json.loads(Path(path).read_bytes(), parse_constant=_refuse)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a result file: it is not strict JSON ({error})") from error
    if not isinstance(document, dict) or "routes" not in document:
        raise InputError(f"{path} is not a result file; `wsn-admm run --output FILE` writes one")
    if document.get("version") != VERSION:
        raise InputError(
            f"{path} is a result of version {document.get('version')!r}; "
            f"this release reads version {VERSION}"
        )
    try:
        return _result(document)
    except KeyError as error:
        raise InputError(f"{path} is not a whole result: {error} is missing") from error
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path} is not a usable result: {error}") from error


def _refuse(word: str) -> None:
    raise ValueError(f"it holds {word}")


def _node(view: NodeView) -> dict[str, Any]:
    return {
        "id": view.id,
        "role": view.role,
        "energy_j": finite(view.energy_j),
        "rate_bps": view.rate_bps,
        "idle_w": view.idle_w,
        "position_m": view.position_m,
        "links": [(n.id, n.send_j_per_bit, n.receive_j_per_bit) for n in view.neighbours],
    }


def _optional(value: Any) -> float | None:
    return None if value is None else float(value)


def _view(node: dict[str, Any]) -> NodeView:
    position = None
    if node["position_m"] is not None:
        x, y, z = map(float, node["position_m"])
        position = (x, y, z)
    return NodeView(
        str(node["id"]),
        node["role"],
        _optional(node["energy_j"]) or math.inf,
        float(node["rate_bps"]),
        float(node["idle_w"]),
        tuple(Neighbour(str(name), float(send), float(take)) for name, send, take in node["links"]),
        position,
    )


def _result(document: dict[str, Any]) -> Result:
    facts: dict[str, Any] = {key: str(document[key]) for key in _WORDS}
    facts |= {key: (float if key == "rounds" else int)(document[key]) for key in _COUNTS}
    result = Result(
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
        network={view.id: view for view in map(_view, document["network"])},
        **facts,
    )
    links = {(view.id, n.id) for view in result.network.values() for n in view.neighbours}
    for a, b in (*links, *((r.sensor, r.next_hop) for r in result.routes)):
        if (b, a) not in links:
            raise ValueError(f"its network has no link between {a!r} and {b!r}")
    if [view.role for view in result.network.values()].count("sink") != 1:
        raise ValueError("its network must have one sink")
    if {s.id for s in result.sensors} != {v.id for v in result.network.values() if not v.is_exit}:
        raise ValueError("its sensors are not those of its network")
    return result
