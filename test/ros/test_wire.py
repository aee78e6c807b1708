"""Our own packing of messages, against ROS's generated type support."""

import random
import subprocess
import sys

import pytest
from rclpy.serialization import deserialize_message, serialize_message
from rclpy.validate_full_topic_name import validate_full_topic_name
from rclpy.validate_node_name import validate_node_name

from wsn_admm import msg
from wsn_admm.base import topics
from wsn_admm.protocol import journal
from wsn_admm.protocol.methods import METHODS
from wsn_admm.protocol.wire import constants
from wsn_admm.protocol.wire import messages as m
from wsn_admm.protocol.wire import tree_messages as t
from wsn_admm.protocol.wire.codec import CHECKED, LAYER, Head
from wsn_admm.protocol.wire.constants import Detail, Reason, StopState

C = msg.Control
BEGIN, CENSUS, OVER_PIN, ODD = 8192, 32768, 32768, 1
MORE, GOODBYE, QUALITY = 13, 14, 15
HEADER = tuple(range(101, 108))
SUMS = tuple(map(float, range(20, 28)))
NUMBERS = {"plan": 2, "sweep": 3, "iteration": 4, "check": 5, "caution": 6}
COMMAND = m.Command(*NUMBERS.values())
ORDERS = m.Orders(full=True, settle=True, keep_prices=True, held=True)
OTHER_ORDERS = m.Orders(*(not order for order in ORDERS))


def cases(riding, stepping, checked):
    """Each kind of message, and the fields of Control that it sets."""
    used, wanted = (
        m.End(1.5, False, 2.5, 3.5, riding, checked),
        m.End(1.5, True, None, 3.5, (), checked),
    )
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
        (
            m.Return.to(COMMAND, used, busy, awake=True),
            C.RETURN,
            C.CHANGED | C.ROUTED | C.USES | C.AWAKE,
        ),
        (
            m.Return.to(COMMAND._replace(orders=OTHER_ORDERS), wanted, wild, awake=False),
            C.RETURN,
            C.UNSETTLED | C.DIVERGED | C.WANTS | OVER_PIN | ODD | C.CENSUS_TAKEN,
        ),
    ):
        traffic = message.end.traffic_bps or 0.0
        yield message, C(kind=kind, flags=flags, traffic=traffic, **sweep)
    yield m.Step(2, 4, stepping), C(kind=C.STEP, plan=2, iteration=4)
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
    yield m.Install(2, detail=Detail.FULL, mark=8, known=9, load=0.5), asking
    yield m.Request(2, Reason.TOPOLOGY), C(kind=C.REQUEST, flags=C.TOPOLOGY, plan=2)
    yield m.Switch(2, 7, 3), C(kind=C.SWITCH, plan=2, check=7, caution=3)
    yield m.Open(), C(kind=C.OPEN)
    yield m.Quality(0.5, 0.25), C(kind=QUALITY, label=0.5, offer=0.25)
    yield m.More(2), C(kind=MORE, plan=2)
    yield m.Goodbye(True), C(kind=GOODBYE, flags=1)
    yield m.Hello(), C(kind=C.HELLO)
    yield m.Probe(), C(kind=C.PROBE)


@pytest.mark.parametrize("method", METHODS)
def test_every_field_lands_where_ros_puts_it(method):
    chance, codec, kinds = random.Random(1), method.codec(), set()
    header = tuple(chance.getrandbits(32) for _ in range(7))
    own = {
        name: chance.uniform(0, 1e9) for name in method.variables if name not in (*CHECKED, LAYER)
    }
    checked = {name: chance.random() for name in method.variables if name in CHECKED}
    steps = (tuple(own.values()), ())[:: 1 if method.rides_sweeps else -1]
    previous = codec.blank
    for message, control in cases(*steps, tuple(checked.values())):
        previous = codec.pack(header, message, previous)
        read = deserialize_message(previous, getattr(msg, method.edge_type))
        assert tuple(getattr(read.header, name) for name in Head._fields[:7]) == header
        assert read.control == control
        kinds.add(control.kind)
        has_stepped = method.rides_sweeps or C.STEP in kinds
        assert {name: getattr(read, name) / value for name, value in own.items()} == dict.fromkeys(
            own, has_stepped
        )
        assert {name: getattr(read, name) for name in checked} == checked
        head, back = codec.unpack(serialize_message(read))
        assert (head[:7], type(back), back) == (header, type(message), message)
        assert head[7:] == tuple(getattr(control, name) for name in Head._fields[7:])
        assert len(serialize_message(read)) == codec.size
    assert kinds == m.EDGE_KINDS.keys()


RADIO = t.RadioModel(*(n / 16 for n in range(12)), "cc2650", "tsch", ("slotframe",), (7.0,))
LINKS = (t.LinkInfo("a", 1.0, 2.0), t.LinkInfo("Žluť", 3.0, 4.0))
DETAILS = t.NodeDetails("sensor", 1.0, 0.5, (1.0, -2.0, 3.0), LINKS, (0.5, 1.0), (1.0, 0.25), RADIO)
HOPS = (t.NextHop("a", 0.25), t.NextHop("bcd", 0.75))
NODES = (
    t.NodeReport("Žluť", ("x",), ("no answer",), HOPS, 8.0, ("c", "de"), 9.0, 0.5, 7.0, DETAILS),
    t.NodeReport("odd"),
)
STATES = tuple(StopState)


def check_fields(ours, theirs):
    """A record of ours against the generated message of the same name."""
    fields = ours._asdict()
    fields |= fields.pop("totals", t.Totals())._asdict() if "totals" in fields else {}
    fields.pop("plan", None)
    assert (type(theirs).__name__, [*theirs.get_fields_and_field_types()]) == (
        type(ours).__name__,
        [*fields],
    )
    for name, value in fields.items():
        if isinstance(value, str | int | float):
            assert getattr(theirs, name) == value
            continue
        items = [value] if hasattr(value, "_fields") else value or ()
        for item, their_item in zip(items, getattr(theirs, name), strict=True):
            if hasattr(item, "_fields"):
                check_fields(item, their_item)
            else:
                assert item == their_item


@pytest.mark.parametrize(
    ("message", "kind", "field"),
    [
        (t.Report(2, 3, NODES, True, t.Totals(2**40, 5, 6, 0.5, 7)), "REPORT", "report"),
        (t.Report(2, 0, ()), "REPORT", "report"),
        (t.Explanation(2, Reason.FAULT, "s1", "Žluť!"), "EXPLANATION", "explanation"),
        (
            t.TourFigures(2, (4,), (0.5,), STATES, *[(n + 0.5,) for n in range(9)]),
            "FIGURES",
            "figures",
        ),
    ],
)
def test_every_field_of_a_tree_message_lands_where_ros_puts_it(message, kind, field):
    codec = METHODS[0].codec()
    read = deserialize_message(codec.pack(HEADER, message, codec.blank), msg.TreeEdge)
    assert tuple(getattr(read.header, name) for name in Head._fields[:7]) == HEADER
    assert (read.kind, read.plan) == (getattr(msg.TreeEdge, kind), 2)
    assert len([*read.report, *read.explanation, *read.figures]) == 1
    check_fields(message, getattr(read, field)[0])
    assert codec.unpack(serialize_message(read))[1] == message


def test_every_kind_and_flag_is_a_constant_of_the_message():
    numbers = {k: v for k, v in vars(constants).items() if isinstance(v, int) and k[0].isupper()}
    for name in ("REPORT", "EXPLANATION", "FIGURES"):
        assert getattr(msg.TreeEdge, name) == numbers.pop(name)
    del numbers["PROTOCOL"]
    numbers |= {reason.name: reason.value for reason in Reason}
    numbers |= {f"REPORT_{detail.name}": detail.value for detail in Detail}
    assert numbers.keys() >= {"OPEN", "CENSUS", "HAND_OVER", "FAULT"}
    assert {name: getattr(C, name, None) for name in numbers} == numbers
    for kind, name in constants.KIND_NAMES.items():
        assert getattr(msg.TreeEdge if kind in t.TREE_KINDS else C, name) == kind
    assert [getattr(msg.TourFigures, state.name) for state in StopState] == [*StopState]


def test_every_kind_of_journal_entry_is_a_constant_of_the_message():
    names = {
        getattr(msg.Journal, name): name
        for name in dir(msg.Journal)
        if name.isupper() and name != "SLOT_TYPES" and name[0] != "_"
    }
    ours = {kind: entry.__name__.upper() for kind, entry in journal.KINDS.items()}
    assert {k: name.replace("_", "") for k, name in names.items()} == ours | {
        1: "RECEIVE",
        7: "ADDLOSSYNEIGHBOUR",
    }


def test_any_id_gets_a_valid_name_of_its_own():
    chance = random.Random(2)
    ids = {"".join(chance.choices("aA0_-/ é.~{传", k=chance.randint(1, 4))) for _ in range(3000)}
    ids |= {"x" * 200, "x" * 201, "007", "7"}
    assert len({topics.node_name(each) for each in ids}) == len(ids)
    for each in ids:
        validate_node_name(topics.node_name(each))
        validate_full_topic_name(f"/{'n' * 80}/{topics.tree(each, each)}")
    assert topics.edge("007", "a-b") == "node_007/to/node_ab_d44362d67d92"


def test_a_sensor_loads_no_heavy_library():
    program = (
        "import sys, wsn_admm.host.run_nodes, wsn_admm.ros.run.one_shot_run; print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"scipy", "matplotlib", "networkx", "rosbags", "jinja2"} & set(loaded)
