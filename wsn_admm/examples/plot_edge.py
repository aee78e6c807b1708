"""Plot every variable of one edge topic from a bag, with no filter."""

import argparse
from dataclasses import fields
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from rosbags.highlevel import AnyReader

from wsn_admm.base import topics
from wsn_admm.base.errors import InputError
from wsn_admm.base.exit_status import exit_status

_FIRST_STOP = 2
"""With a sink that moves, the field `layer` has this value for the first stop, and counts on."""
_NO_VARIABLES = ("header", "control", "layer", "__msgtype__")


def plot_edge(bag: Path, topic: str, picture: Path) -> int:
    """`topic` is the end of the topic's name. Return the exit status."""
    if not (bag / "metadata.yaml").is_file():
        raise InputError(f"{bag} is not the folder of a bag")
    by_stop: dict[int, list[tuple[float, Any]]] = {}
    with AnyReader([bag]) as reader:
        connections = [each for each in reader.connections if each.topic.endswith(f"/{topic}")]
        if not connections:
            raise InputError(f"{bag} has no topic {topic}")
        for connection, time_ns, data in reader.messages(connections):
            message: Any = reader.deserialize(data, connection.msgtype)
            stop = int(getattr(message, "layer", _FIRST_STOP)) - _FIRST_STOP + 1
            by_stop.setdefault(stop, []).append(((time_ns - reader.start_time) / 1e9, message))

    names = [f.name for f in fields(message) if f.name.islower() and f.name not in _NO_VARIABLES]
    stops = sorted(stop for stop in by_stop if stop > 0)
    figure = Figure(figsize=(8, 1.2 * len(names)), layout="constrained")
    for axes, name in zip(figure.subplots(len(names), sharex=True), names, strict=True):
        for stop in stops:
            times_s = [time_s for time_s, _ in by_stop[stop]]
            values = [getattr(each, name) for _, each in by_stop[stop]]
            axes.plot(times_s, values, ".-", markersize=3, linewidth=1, label=f"stop {stop}")
        axes.set_ylabel(name)
    figure.axes[-1].set_xlabel("seconds into the bag")
    figure.suptitle(topic)
    if len(stops) > 1:
        figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(picture, dpi=100)
    return 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for argument in ("bag", "sender", "receiver", "picture"):
        parser.add_argument(argument)
    given = parser.parse_args()
    edge = topics.edge(given.sender, given.receiver)
    raise SystemExit(exit_status(lambda: plot_edge(Path(given.bag), edge, Path(given.picture))))
