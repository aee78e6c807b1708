"""What each kind of MAC adds to a radio's costs. docs/radios.md gives the sources."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from wsn_admm.network.radio.costs import Radio

BITS_PER_S = 250e3
LONGEST_FRAME_BYTES = 133
"""Of IEEE 802.15.4: 127 bytes, and 6 for the preamble, delimiter and length."""
_SLOT_S = 10e-3


class Mac(NamedTuple):
    """A MAC protocol's frame sizes, its tunable parameters and its energy model."""

    overhead_bytes: float
    ack_bytes: float
    knobs: dict[str, float]
    """The tunable parameters, with their defaults."""
    add_costs: Callable[..., Radio]


def with_mac(radio: Radio, name: str, knobs: dict[str, float]) -> Radio:
    """Add the MAC's costs of listening, overhearing and waiting. `radio` has the frame sizes."""
    receive_w = radio.receive_j_per_bit * BITS_PER_S
    return MACS[name].add_costs(radio, receive_w, **MACS[name].knobs | knobs)


def frame_times_s(radio: Radio, keys: dict[str, Any]) -> tuple[float, float]:
    """How long one frame occupies its sender and its receiver. `keys` name the MAC."""
    if keys["mac"] == "tsch":
        return _SLOT_S, _SLOT_S * float((MACS["tsch"].knobs | keys)["slotframe"])
    air_s = 8 * ((radio.payload_bytes or 0) + radio.overhead_bytes + radio.ack_bytes) / BITS_PER_S
    receive_w = radio.receive_j_per_bit * BITS_PER_S or math.inf
    return air_s + radio.send_j_per_frame / receive_w, air_s + radio.receive_j_per_frame / receive_w


def _always_on(radio: Radio, receive_w: float) -> Radio:
    """The receiver is on anyway, so a bit costs only what sending draws beyond that."""
    beyond = max(radio.electronics_j_per_bit - radio.receive_j_per_bit, 0.0)
    return replace(radio, electronics_j_per_bit=beyond, receive_j_per_bit=0.0, listen_w=receive_w)


def _low_power_listening(
    radio: Radio, receive_w: float, check_rate_hz: float, phase_lock: float
) -> Radio:
    """ContikiMAC: the sender repeats its frame until the receiver's next check of the channel."""
    check_s, clear_channel_s, pause_s, locked_strobe_s = 0.75e-3, 2.25e-3, 0.4e-3, 12.2e-3
    frame_s = 8 * ((radio.payload_bytes or 0) + radio.overhead_bytes) / BITS_PER_S
    strobe_s = (1 / check_rate_hz + frame_s + pause_s) / 2
    strobe_s = min(strobe_s, locked_strobe_s) if phase_lock else strobe_s
    wait_s = (frame_s + pause_s) / 2  # from waking in one copy of the frame to the next
    wakes = (strobe_s + frame_s) * check_rate_hz
    return replace(
        radio,
        overhearing=min(1.0, wakes * (frame_s + wait_s) / frame_s),
        send_j_per_frame=receive_w * (clear_channel_s + strobe_s),
        receive_j_per_frame=receive_w * wait_s,
        listen_w=receive_w * check_s * check_rate_hz,
    )


def _tsch(radio: Radio, receive_w: float, slotframe: float) -> Radio:
    """Receiver-based Orchestra: a node listens in one slot of each of three slotframes."""
    idle_s, sending_s, receiving_s, beacon_duty = 3.7e-3, 6.9e-3, 2.4e-3, 2.9e-4
    asleep = (1 - 1 / slotframe) * (1 - 1 / 31) * (1 - 1 / 397)
    return replace(
        radio,
        send_j_per_frame=receive_w * sending_s,
        receive_j_per_frame=receive_w * receiving_s,
        listen_w=receive_w * ((1 - asleep) * idle_s / _SLOT_S + beacon_duty),
    )


MACS = {
    "always-on": Mac(17, 11, {}, _always_on),
    "lpl": Mac(29, 11, {"check_rate_hz": 8.0, "phase_lock": False}, _low_power_listening),
    "tsch": Mac(29, 25, {"slotframe": 17}, _tsch),
}
KNOBS = {knob: name for name, mac in MACS.items() for knob in mac.knobs}
"""For each tunable parameter, the MAC that it belongs to."""
