"""Frames, MACs and self-discharge, against figures worked by hand."""

from dataclasses import replace

import pytest

from wsn_admm import InputError, Network, generate, load, solve
from wsn_admm.network.model import Link, Node
from wsn_admm.network.radio.costs import PRESETS, SLEEP_W, Radio
from wsn_admm.network.radio.macs import MACS
from wsn_admm.network.writing import to_yaml

NODES = "sink: s\nnodes: [{id: s}, {id: a}]\nlinks: [{from: s, to: a}]\n"


@pytest.fixture
def read(tmp_path):
    def loaded(text, **options):
        (tmp_path / "n.yaml").write_text(text)
        return load(tmp_path / "n.yaml", **options)

    return loaded


def test_everyone_pays_for_frames_acks_and_repeats():
    # c -> b -> s. x hears c and b, and y hears only b. A frame is 1.5 bits a bit and an ACK 0.25.
    radio = Radio(3, 0, 2, payload_bytes=40, overhead_bytes=20, ack_bytes=10, overhearing=0.5)
    nodes = [Node("s"), Node("c", rate_bps=1), *(Node(name, rate_bps=0) for name in "bxy")]
    links = [Link("c", "b", 0.5, 0.8), Link("b", "s"), *map(Link, "xxy", "cbb")]
    result = solve(Network(nodes, links, "s", radio=radio), algorithm="min-hop")
    frames, acks = 1.5 / (0.5 * 0.8), 0.25 / 0.8
    assert {s.id: s.power_w for s in result.sensors} == pytest.approx(
        {
            "c": 3 * frames + 2 * acks + 1 * 1.5,
            "b": 2 * frames + 3 * acks + 3 * 1.5 + 2 * 0.25,
            "x": 1 * (frames + acks + 1.5),
            "y": 1 * (acks + 1.5),
        }
    )


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_alone_counts_bare_bits(preset):
    view = generate("line", 1, radio=preset, packet_bytes=50, packet_period=60).views()["1"]
    radio = PRESETS[preset]
    assert view.neighbours[0].send_j_per_bit == radio.send_j_per_bit(20)
    assert (view.idle_w, view.overhears) == (0, False)


def test_tsch_matches_the_charges_that_tsch_sim_measured_on_a_cc2650():
    view = generate("line", 1, radio="cc2650", mac="tsch").views()["1"]
    end, to_microcoulombs = view.neighbours[0], 8 * 50 * 1e6 / 3
    assert end.send_j_per_bit * to_microcoulombs == pytest.approx(36.546 + 0.34541 * 71, rel=0.02)
    receiving = 38.344 + 0.24444 * 71 - 21.817  # the idle slot that it replaces is listening
    assert end.receive_j_per_bit * to_microcoulombs == pytest.approx(receiving, rel=0.02)
    assert view.idle_w == pytest.approx(3 * 21.817e-6 * 9.148 + 5e-6 + 3e-6, rel=0.01)


def test_each_knob_moves_what_it_should():
    def radio(**options):
        return generate("line", 1, radio="cc2650", **options).radio

    lpl, slow = radio(mac="lpl"), radio(mac="lpl", check_rate=2)
    assert lpl.listen_w == pytest.approx(4 * slow.listen_w) == 0.006 * 5.9e-3 * 3
    assert slow.send_j_per_frame > lpl.send_j_per_frame
    assert radio(mac="lpl", phase_lock=True).overhearing < lpl.overhearing / 4
    assert radio(mac="tsch", slotframe=101).listen_w < radio(mac="tsch").listen_w / 2
    always = radio(mac="always-on")
    assert (always.listen_w, always.receive_j_per_bit) == pytest.approx((5.9e-3 * 3, 0))


def test_given_values_come_before_the_macs(read):
    text = "radio: {preset: nrf52840, mac: lpl, phase_lock: true, overhearing: 0.7}\n" + NODES
    network = read(text, ack_bytes=0)
    assert (network.radio.overhearing, network.radio.ack_bytes) == (0.7, 0)
    assert network.sensors[0].idle_w == SLEEP_W["nrf52840"]
    assert read(text, idle=1e-3).views()["a"].idle_w == 1e-3 + network.radio.listen_w
    assert read(text, mac="tsch").radio.overhearing == 0


def test_the_payload_is_the_packet_size_unless_that_does_not_fit(read):
    def payload(size, **options):
        return read(NODES, packet_bytes=size, packet_period=9, **options).radio.payload_bytes

    assert (payload(30, ack_bytes=11), payload(300, mac="tsch"), payload(30)) == (30, 100, None)
    assert "assumed 50 bytes" in " ".join(read(NODES, ack_bytes=11).notes)


def test_a_battery_that_only_leaks_lasts_the_inverse_of_its_rate(read):
    result = solve(read(NODES, self_discharge=0.02, rate=1e-12), algorithm="central")
    assert result.lifetime_s == pytest.approx(50 * 365.25 * 86_400)


def test_a_macs_sleep_power_replaces_a_default_of_nothing(read):
    text = "defaults: {idle_w: 0}\n" + NODES
    assert read(text, radio="cc2420", mac="lpl").sensors[0].idle_w == SLEEP_W["cc2420"]
    awake = read(text, radio="cc2420", mac="lpl", idle=0)
    assert read(to_yaml(awake)).sensors[0].idle_w == 0


@pytest.mark.parametrize("mac", MACS)
@pytest.mark.parametrize("options", [{"radio": "nrf52840"}, {"mac": "tsch", "slotframe": 7}])
def test_options_act_on_a_written_network_as_on_the_first(read, mac, options):
    first = {"radio": "cc2650", "mac": mac}
    assert (
        read(to_yaml(read(NODES, **first)), **options).radio == read(NODES, **first | options).radio
    )


@pytest.mark.parametrize("mac", MACS)
def test_a_written_network_reads_back_the_same(read, mac):
    network = generate("disk", 5, radio="cc2420", mac=mac, self_discharge=0.03)
    nodes = [replace(n, self_discharge=0) if n.id == "2" else n for n in network.nodes]
    network = replace(network, nodes=nodes)
    assert read(to_yaml(network)).views() == network.views()


@pytest.mark.parametrize(
    ("radio", "options", "cause"),
    [
        ("{mac: zigbee}", {}, "always-on, lpl, tsch"),
        ("{overhearing: 30}", {}, "overhearing must"),
        ("{payload_bytes: 0}", {}, "payload_bytes must"),
        ("{mac: lpl, phase_lock: maybe}", {}, "true or false"),
        ("{mac: lpl, slotframe: 7}", {}, "belongs to --mac tsch"),
        ("cc2650", {"check_rate": 4}, "belongs to --mac lpl"),
        ("cc2650", {"mac": "tsch", "payload_bytes": 500}, "at most 133"),
        ("cc2650", {"self_discharge": 2}, "0.02 for 2%"),
        ("paper", {"mac": "tsch"}, "pays to receive"),
    ],
)
def test_bad_radios_are_refused_with_the_cause(read, radio, options, cause):
    with pytest.raises(InputError, match=cause):
        read(f"radio: {radio}\n{NODES}", **options)


def test_a_battery_that_only_overhears_still_limits_the_lifetime():
    nodes = [Node("s"), Node("a", energy_j=float("inf")), Node("b", rate_bps=0)]
    links = [Link("a", "s"), Link("a", "b")]
    with pytest.raises(InputError, match="no battery need ever drain"):
        Network(nodes, links, "s")
    network = Network(nodes, links, "s", radio=Radio(overhearing=1))
    assert solve(network, engine="sim").lifetime_s == pytest.approx(1000 / (100 * 50e-9))
