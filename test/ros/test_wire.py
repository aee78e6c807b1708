"""Our own packing of messages, against ROS's generated type support."""

import random
import struct
import subprocess
import sys

import pytest
from rclpy.serialization import deserialize_message, serialize_message
from rclpy.validate_full_topic_name import validate_full_topic_name
from rclpy.validate_node_name import validate_node_name

from wsn_admm import msg
from wsn_admm.base import topics
from wsn_admm.protocol import journal, wire
from wsn_admm.protocol import messages as m
from wsn_admm.protocol.methods import METHODS
from wsn_admm.protocol.wire import Codec, Head

C = msg.Control
BEGIN, CENSUS, OVER_PIN, ODD = 8192, 32768, 32768, 1
REPORT, MORE, GOODBYE, QUALITY = 12, 13, 14, 15
BLANK = {"traffic": 2.0, "offer": 2.0, "sums": (2.0,) * 8}
"""A number that holds no text is 2."""
SUMS = tuple(map(float, range(20, 28)))
NUMBERS = {"plan": 2, "sweep": 3, "iteration": 4, "check": 5, "caution": 6}
COMMAND = m.Command(*NUMBERS.values())
ORDERS = m.Orders(full=True, settle=True, keep_prices=True, held=True)
OTHER_ORDERS = m.Orders(*(not order for order in ORDERS))


def cases(variables):
    """Each kind of message, and the fields of Control that it sets."""
    used, wanted = m.End(1.5, False, 2.5, 3.5, variables), m.End(1.5, True, None, 3.5, variables)
    sweep = NUMBERS | {"label": 1.5, "offer": 3.5, "load": 7.5, "bias": 0.5, "sums": SUMS}
    out = COMMAND._replace(target=7.5, bias=0.5, totals=SUMS)
    busy = m.Findings(7.5, 0.5, m.Alerts(changed=True, routed=True), SUMS)
    wild = m.Findings(
        7.5, 0.5, m.Alerts(unsettled=True, diverged=True, over_pin=True, odd=True), SUMS
    )
    for message, kind, flags in (
        (
            m.Outward(2, out._replace(orders=ORDERS), used),
            C.OUTWARD,
            C.FULL | C.SETTLE | C.KEEP_PRICES | C.HELD | C.USES,
        ),
        (
            m.Outward(2, out._replace(orders=OTHER_ORDERS), wanted),
            C.OUTWARD,
            C.NEW_ROUTES | C.NEW_PRICES | C.COLD | C.WANTS | BEGIN | CENSUS,
        ),
        (m.Return(2, COMMAND, used, busy, True), C.RETURN, C.CHANGED | C.ROUTED | C.USES | C.AWAKE),
        (
            m.Return(2, COMMAND, wanted, wild, False),
            C.RETURN,
            C.UNSETTLED | C.DIVERGED | C.WANTS | OVER_PIN | ODD,
        ),
    ):
        traffic = message.end.traffic_bps or 0.0
        yield message, C(kind=kind, flags=flags, traffic=traffic, **sweep)
    yield m.Step(2, 4, variables), C(kind=C.STEP, plan=2, iteration=4)
    join = C(kind=C.JOIN, flags=C.EXIT, plan=2, check=3, label=1.5, offer=3.5)
    yield m.Join(2, 3, True, 1.5, 3.5), join
    yield m.Accept(2, True), C(kind=C.ACCEPT, flags=C.CHILD, plan=2)
    yield m.Expand(2), C(kind=C.EXPAND, plan=2)
    yield m.Expand(2, True), C(kind=C.EXPAND, flags=1, plan=2)
    yield m.Echo(2, 9), C(kind=C.ECHO, flags=C.CHANGED, plan=2, check=9)
    yield m.Install(2, 5, final=True), C(kind=C.INSTALL, flags=C.FINAL, plan=2, check=5)
    yield m.Install(2, keep_prices=True), C(kind=C.INSTALL, flags=C.KEEP_PRICES, plan=2)
    yield m.Withdraw(2), C(kind=C.WITHDRAW, plan=2)
    asking = C(kind=C.INSTALL, plan=2, caution=2, label=8.0, offer=9.0, load=0.5)
    yield m.Install(2, detail=m.Detail.FULL, mark=8, known=9, load=0.5), asking
    yield m.Request(2, m.Reason.TOPOLOGY), C(kind=C.REQUEST, flags=C.TOPOLOGY, plan=2, **BLANK)
    said = BLANK | {"caution": 7, "traffic": struct.unpack("<d", "Žluť!@".encode())[0]}
    yield m.Request(2, m.Reason.BEHIND, "Žluť!"), C(kind=C.REQUEST, flags=C.BEHIND, plan=2, **said)
    yield m.Report(2, 3, "Žluť!".encode()), C(kind=REPORT, plan=2, check=3, **said)
    last = C(kind=REPORT, flags=C.FINAL, plan=2, bias=7.0, label=6.0, load=0.5, **BLANK)
    yield m.Report(2, 0, b"", m.Totals(7, 6, 0.5)), last
    yield m.Quality(0.5, 0.25), C(kind=QUALITY, label=0.5, offer=0.25)
    yield m.More(2), C(kind=MORE, plan=2)
    yield m.Goodbye(True), C(kind=GOODBYE, flags=1)
    yield m.Hello(False), C(kind=C.HELLO)
    yield m.Hello(True), C(kind=C.PROBE)


@pytest.mark.parametrize("method", METHODS)
def test_every_field_lands_where_ros_puts_it(method):
    chance, codec = random.Random(1), Codec(len(method.variables))
    header = tuple(chance.getrandbits(32) for _ in range(7))
    variables = tuple(chance.gauss(0, 1e9) for _ in method.variables)
    for message, control in cases(variables):
        read = deserialize_message(codec.pack(header, message), getattr(msg, method.edge_type))
        assert tuple(getattr(read.header, name) for name in Head._fields[:7]) == header
        assert read.control == control
        if control.kind in (C.OUTWARD, C.RETURN, C.STEP):
            assert tuple(getattr(read, name) for name in method.variables) == variables
        head, back = codec.unpack(serialize_message(read))
        assert (head[:7], type(back), back) == (header, type(message), message)
        assert head[7:] == tuple(getattr(control, name) for name in Head._fields[7:])
        assert len(serialize_message(read)) == codec.size


def test_every_kind_and_flag_is_a_constant_of_the_message():
    numbers = {k: v for k, v in vars(wire).items() if isinstance(v, int) and k[0].isupper()}
    del numbers["PROTOCOL"], numbers["MOST_FIGURES"]
    numbers |= {reason.name: reason.value for reason in m.Reason}
    numbers |= {f"REPORT_{detail.name}": detail.value for detail in m.Detail}
    assert numbers.keys() >= {*wire.KINDS.values(), "CENSUS", "HAND_OVER", "FAULT"}
    assert {name: getattr(C, name, None) for name in numbers} == numbers


def test_every_kind_of_journal_entry_is_a_constant_of_the_message():
    kinds = [getattr(msg.Journal, name.upper()) for name in journal._NAMES]
    assert kinds == list(range(16))


def test_any_id_gets_a_valid_name_of_its_own():
    chance = random.Random(2)
    ids = {"".join(chance.choices("aA0_-/ é.~{传", k=chance.randint(1, 4))) for _ in range(3000)}
    ids |= {"x" * 200, "x" * 201, "007", "7"}
    assert len({topics.node_name(each) for each in ids}) == len(ids)
    for each in ids:
        validate_node_name(topics.node_name(each))
        validate_full_topic_name(f"/{'n' * 80}/{topics.edge(each, each)}")
    assert topics.edge("007", "a-b") == "node_007/to/node_ab_d44362d67d92"


def test_a_sensor_loads_no_heavy_library():
    program = "import sys, wsn_admm.gateway.service, wsn_admm.ros.trial; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"scipy", "matplotlib", "networkx", "rosbags", "jinja2"} & set(loaded)
