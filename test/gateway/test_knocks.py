"""What a neighbour may send to the herald's port, and how two hosts may differ."""

import json
import random
import struct

import pytest

from wsn_admm.gateway.cards import mismatch
from wsn_admm.gateway.knocks import Knock, read_knock

CARD = {"protocol": 3, "namespace": "/wsn", "network": 7, "heartbeat": 2.0}
LOCATOR = struct.pack("<2H 2I 16x", 0x32, 24, 1, 7412)
DATA = (
    bytes.fromhex("00001000 000100c7 000100c2 00000000 01000000 00030000") + LOCATOR + b"\1\0\0\0"
)
KNOCK = Knock(
    "a", ["1"], CARD, "", True, b"RTPS" + bytes(16) + b"\x15\5" + bytes([len(DATA), 0]) + DATA
)


def test_a_damaged_knock_is_refused_or_read_and_never_raises():
    whole, chance = KNOCK.packed(), random.Random(1)
    assert read_knock(whole) == KNOCK
    for index in range(5):
        for wrong in ([[1, 2]], 3, None):
            head = json.dumps([*KNOCK[:index], wrong, *KNOCK[index + 1 : 5]]).encode()
            assert read_knock(b"WSNK" + head + b"\n" + KNOCK.announcement) is None
    for _ in range(3000):
        damaged = bytearray(whole[: chance.randint(len(whole) // 2, 2 * len(whole))])
        damaged[chance.randrange(len(damaged))] = chance.randrange(256)
        if knock := read_knock(bytes(damaged)):
            assert (mismatch(CARD, knock.card) is None) == (knock.card == CARD)


@pytest.mark.parametrize(
    ("theirs", "text", "is_fatal"),
    [
        ({"protocol": 0, "gap": 0.5}, "it runs an earlier release of wsn_admm", True),
        ({"protocol": 4}, "it runs a later release of wsn_admm", True),
        ({"network": 8}, "its network number is 8, not 7", True),
        ({"overhearing": True}, "its overhearing is on, not off", True),
        ({"gap": 0.5}, "its gap is 0.5, not 0.01", False),
        ({"longest_heartbeat": 60}, "its longest heartbeat is 60, not unset", False),
    ],
)
def test_a_difference_is_named(theirs, text, is_fatal):
    assert mismatch(CARD, CARD | theirs) == (text, is_fatal)
