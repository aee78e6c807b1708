"""Messages between neighbours, as a bag holds them."""

from wsn_admm.protocol.methods import METHODS
from wsn_admm.protocol.peer_error import PeerError
from wsn_admm.protocol.wire.codec import is_tree

Link = tuple[str, str]
"""The ids of a sender and a receiver."""

TREE_TYPE = "TreeEdge"
VARIABLES = {method.edge_type: method.variables for method in METHODS}
CODECS = {method.edge_type: method.codec() for method in METHODS}
_ANY_CODEC = METHODS[0].codec()


def canonical(data: bytes, topic_type: str) -> bytes | None:
    """Return the bytes as an agent would have encoded them, or None if they are malformed."""
    if is_tree(data) != (topic_type == TREE_TYPE):
        return None
    try:
        return CODECS.get(topic_type, _ANY_CODEC).canonical(data)
    except PeerError:
        return None
