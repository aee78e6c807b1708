"""Node and topic names, relative to the network's namespace."""

import hashlib
import re
import unicodedata

NAMESPACE = "/wsn"
RUN = "run"
PROGRESS = "progress"
LEVELS = "levels"
RESULT = "result"
STATUS = "status"
MARKERS = "markers"
REPLAN = "replan"
TOUR = "tour"
POSE = "pose"

_PLAIN = re.compile(r"[A-Za-z0-9]{1,40}")


def node_name(node_id: str) -> str:
    """A valid ROS name that no other id gets. The id itself travels in the node's messages.

    `007` becomes `node_007`. Any id that is not 1 to 40 ASCII letters and digits is reduced to its
    last such characters, and gains an underscore and a hash. A plain id has no underscore, so the
    two forms cannot collide.
    """
    if _PLAIN.fullmatch(node_id):
        return f"node_{node_id}"
    unaccented = unicodedata.normalize("NFKD", node_id).encode("ascii", "ignore").decode()
    legible = "".join(re.findall(r"[A-Za-z0-9]", unaccented))[-24:] or "x"
    return f"node_{legible}_{hashlib.sha256(node_id.encode()).hexdigest()[:12]}"


def edge(sender: str, receiver: str) -> str:
    """The topic of one directed link."""
    return f"{node_name(sender)}/to/{node_name(receiver)}"


def tree(sender: str, receiver: str) -> str:
    """The topic of one directed link for messages of varying size. Only some links have one."""
    return f"{node_name(sender)}/to/tree/to/{node_name(receiver)}"


def own(node_id: str, leaf: str) -> str:
    """One of a node's own topics: info, routes, journal, battery, rate and so on."""
    return f"{node_name(node_id)}/{leaf}"


def visit(stop: str) -> str:
    """The topic on which a moving sink sends its beacon to the sensors in range of a stop."""
    return f"stop{node_name(stop).removeprefix('node')}/visit"
