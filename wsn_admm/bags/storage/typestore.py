"""Our message types for the rosbags library, read from the shipped .msg files."""

import functools
from array import array
from typing import Any

import numpy as np
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from wsn_admm.resources import share_path
from wsn_admm.results import ros_messages

PREFIX = "wsn_admm/msg/"


@functools.cache
def typestore() -> Typestore:
    """Every type in msg/."""
    store = get_typestore(Stores.EMPTY)
    for path in sorted(share_path("msg").glob("*.msg")):
        store.register(get_types_from_msg(path.read_text(encoding="utf-8"), PREFIX + path.stem))
    return store


@functools.cache
def definition(name: str) -> tuple[str, str]:
    """A type's text with all that it nests, and its RIHS01 hash."""
    store = typestore()
    return store.generate_msgdef(PREFIX + name, ros_version=2)[0], store.hash_rihs01(PREFIX + name)


def serialise(item: ros_messages.Record) -> bytes:
    """The CDR bytes of a monitoring message."""
    return reserialise(ros_messages.to_message(item, _build))


def reserialise(message: Any) -> bytes:
    """The CDR bytes of what `deserialise` returned."""
    return bytes(typestore().serialize_cdr(message, message.__msgtype__, little_endian=True))


def deserialise(data: bytes, name: str) -> Any:
    """The message of type `name` in these CDR bytes."""
    return typestore().deserialize_cdr(data, PREFIX + name)


def _build(name: str, /, **fields: Any) -> Any:
    arrays = {
        k: np.asarray(memoryview(v)) for k, v in fields.items() if isinstance(v, bytes | array)
    }
    return typestore().types[PREFIX + name](**fields | arrays)
