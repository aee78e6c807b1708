"""What `ros2 bag record` must be told in order to miss nothing."""

import json
from collections.abc import Iterable

from wsn_admm.base import topics
from wsn_admm.network.view import Views

_DEPTH = 4096
"""rosbag2 keeps 10 messages of a topic unless told otherwise, and a burst overruns that."""


def topic_names(views: Views, namespace: str) -> list[str]:
    """Every topic that a replay reads."""
    names = [topics.RUN, topics.PROGRESS, topics.LEVELS, topics.RESULT]
    for name, view in views.items():
        names += [topics.own(name, leaf) for leaf in ("info", "routes", "journal")]
        names += [topics.own(name, "stop_routes")] * bool(view.tour)
        names += [
            topic(name, n.id) for n in view.neighbours for topic in (topics.edge, topics.tree)
        ]
    return [f"{namespace.rstrip('/')}/{name}" for name in names]


def topic_pattern(namespace: str) -> str:
    """The same topics for --regex, and those of nodes that join later."""
    own = f"{topics.RUN}|{topics.PROGRESS}|{topics.LEVELS}|{topics.RESULT}"
    leaves = "info|routes|stop_routes|journal|to/(tree/to/)?node_[^/]+"
    return f"^{namespace.rstrip('/')}/({own}|node_[^/]+/({leaves}))$"


def qos_overrides(names: Iterable[str]) -> str:
    """The file for --qos-profile-overrides-path, which goes by exact topic name."""
    profile = (
        f"{{history: keep_last, depth: {_DEPTH}, reliability: reliable, "
        "durability: transient_local}"
    )
    return "".join(f"{json.dumps(name)}: {profile}\n" for name in names)
