"""Plot every variable of one edge topic from a bag, with no filter.

python examples/plot_edge.py BAG SENDER RECEIVER PICTURE
"""

import sys
from dataclasses import fields
from pathlib import Path

from matplotlib.figure import Figure
from rosbags.highlevel import AnyReader

bag, sender, receiver, picture = sys.argv[1:]
topic = f"/node_{sender}/to/node_{receiver}"
with AnyReader([Path(bag)]) as reader:
    connections = [each for each in reader.connections if each.topic.endswith(topic)]
    if not connections:
        sys.exit(f"{bag} has no topic that ends with {topic}")
    messages = [
        ((time_ns - reader.start_time) / 1e9, reader.deserialize(data, connection.msgtype))
        for connection, time_ns, data in reader.messages(connections)
    ]

# With a sink that moves, `layer` is 2 for the first stop, 3 for the second, and so on.
series = {}
for time_s, message in messages:
    layer = int(getattr(message, "layer", 2))
    if layer >= 2:
        series.setdefault(f"stop {layer - 1}", []).append((time_s, message))

others = ("header", "control", "layer", "__msgtype__")
names = [f.name for f in fields(messages[0][1]) if f.name.islower() and f.name not in others]
figure = Figure(figsize=(8, 1.2 * len(names)), layout="constrained")
for axes, name in zip(figure.subplots(len(names), sharex=True), names, strict=True):
    for label, points in sorted(series.items()):
        times_s, values = zip(*((t, getattr(m, name)) for t, m in points), strict=True)
        axes.plot(times_s, values, ".-", markersize=3, linewidth=1, label=label)
    axes.set_ylabel(name)
figure.axes[-1].set_xlabel("seconds into the bag")
figure.suptitle(topic)
if len(series) > 1:
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center")
figure.savefig(picture, dpi=100)
