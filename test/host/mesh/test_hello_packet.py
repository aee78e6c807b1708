"""What a neighbour may send to the hello port, and how two hosts may differ."""

import json

import pytest
from hello_packets import FINGERPRINT, HELLO

from wsn_admm.host.config_fingerprint import find_mismatch
from wsn_admm.host.mesh.hello_packet import read_hello


def test_a_hello_with_a_field_of_the_wrong_type_is_refused():
    assert read_hello(HELLO.packed()) == HELLO
    assert read_hello(HELLO._replace(nodes=["\ud800"]).packed()) is None
    for index in range(5):
        for wrong in ([[1, 2]], 3, None):
            head = json.dumps([*HELLO[:index], wrong, *HELLO[index + 1 : 5]]).encode()
            assert read_hello(b"WSNK" + head + b"\n" + HELLO.announcement) is None


@pytest.mark.parametrize(
    ("theirs", "text", "is_fatal"),
    [
        ({"protocol": 0, "gap": 0.5}, "it runs an earlier release of wsn_admm", True),
        ({"protocol": 5}, "it runs a later release of wsn_admm", True),
        ({"network": 8}, "its network number is 8, not 7", True),
        ({"overhearing": True}, "its overhearing is on, not off", True),
        ({"gap": 0.5}, "its gap is 0.5, not 0.01", False),
        ({"longest_heartbeat": 60}, "its longest heartbeat is 60, not unset", False),
    ],
)
def test_a_difference_is_named(theirs, text, is_fatal):
    assert find_mismatch(FINGERPRINT, FINGERPRINT | theirs) == (text, is_fatal)
