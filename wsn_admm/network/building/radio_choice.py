"""Chooses a network's radio: the preset, then the MAC, then single values that override both."""

from dataclasses import replace
from typing import Any

from wsn_admm.network.draft import Draft
from wsn_admm.network.options import NetworkOptions
from wsn_admm.network.radio.costs import DEFAULT_PRESET, PRESETS, SLEEP_W, Radio
from wsn_admm.network.radio.macs import KNOBS, LONGEST_FRAME_BYTES, MACS, with_mac

DEFAULT_PAYLOAD_BYTES = 50.0
_COSTS = ("electronics_j_per_bit", "amplifier_j_per_bit_m2", "receive_j_per_bit")
_MAC_COSTS = ("send_j_per_frame", "receive_j_per_frame", "listen_w")
_FROM_MAC = ("overhead_bytes", "ack_bytes", "overhearing", *_MAC_COSTS)
_OPTION_OF = {
    "range_m": "range",
    "path_loss_exponent": "path_loss_exponent",
    "payload_bytes": "payload_bytes",
    "overhead_bytes": "overhead_bytes",
    "ack_bytes": "ack_bytes",
    "overhearing": "overhearing",
    "check_rate_hz": "check_rate",
    "phase_lock": "phase_lock",
    "slotframe": "slotframe",
}


def sleep_w(draft: Draft, options: NetworkOptions) -> float:
    """The default idle power of a sensor: the radio's sleep power with a MAC, and 0 without."""
    has_mac = options.mac or draft.mac
    return SLEEP_W.get(options.radio or draft.preset or "", 0.0) if has_mac else 0.0


def choose_radio(draft: Draft, options: NetworkOptions, packet_bytes: float | None) -> Radio:
    """Build and check the radio. `packet_bytes` is the sensors' mean packet size, if known."""
    values, mac = _values(draft, options), options.mac or draft.mac
    for knob in values.keys() & KNOBS.keys():
        if KNOBS[knob] != mac:
            option = _OPTION_OF[knob].replace("_", "-")
            raise draft.error("", f"{knob} (--{option}) belongs to --mac {KNOBS[knob]}")
    preset = options.radio or draft.preset
    missing = [key for key in _COSTS if key not in values]
    if missing and not preset:
        part = f" for {' and '.join(missing)}" if len(missing) < len(_COSTS) else ""
        draft.notes.append(f"assumed the {DEFAULT_PRESET} radio{part} (--radio)")
    keys: dict[str, Any] = {"preset": preset or DEFAULT_PRESET, "mac": mac, **values}
    base = _base_radio(keys)
    if "path_loss_exponent" in values and base.amplifier_j_per_bit_m2 == 0:
        draft.notes.append("the path-loss exponent changes nothing: this radio's power is fixed")
    if mac and not base.receive_j_per_bit:
        raise draft.error("", f"--mac {mac} needs a radio that pays to receive, such as cc2650")
    if (mac or base.counts_frames) and base.payload_bytes is None:
        keys["payload_bytes"] = _payload_bytes(draft, base, packet_bytes, mac)
    if mac and (size := keys["payload_bytes"] + base.overhead_bytes) > LONGEST_FRAME_BYTES:
        cause = f"a frame would have {size:g} bytes, and a MAC sends at most {LONGEST_FRAME_BYTES}"
        raise draft.error("", cause)
    radio = radio_from(keys)
    if radio.overhearing and not radio.receive_j_per_bit:
        draft.notes.append("overhearing changes nothing: receiving costs this radio nothing extra")
    return radio


def radio_from(keys: dict[str, Any]) -> Radio:
    """Build a radio from `preset`, `mac` and single values, all of which have been checked."""
    if not keys["mac"]:
        return _base_radio(keys)
    radio = with_mac(
        _base_radio(keys), keys["mac"], {key: keys[key] for key in KNOBS if key in keys}
    )
    given = {key: keys[key] for key in _FROM_MAC if key in keys}
    return replace(radio, origin=tuple(keys.items()), **given)


def _base_radio(keys: dict[str, Any]) -> Radio:
    """The radio with the MAC's frame sizes, but not yet its costs of listening and waiting."""
    radio = PRESETS[keys["preset"]]
    if mac := MACS.get(keys["mac"]):
        radio = replace(radio, overhead_bytes=mac.overhead_bytes, ack_bytes=mac.ack_bytes)
    return replace(radio, **{k: v for k, v in keys.items() if k not in ("preset", "mac", *KNOBS)})


def _values(draft: Draft, options: NetworkOptions) -> dict[str, Any]:
    """The file's radio values, less those that --radio or --mac replaces, then the options'."""
    replaced: list[str] = []
    if options.radio:
        replaced += [*_COSTS, "path_loss_exponent", *_MAC_COSTS]
        if not options.mac and (dropped := [key for key in _MAC_COSTS if draft.radio.get(key)]):
            draft.notes.append(f"--radio drops the file's {' and '.join(dropped)}")
    if options.mac:
        if dropped := [key for key in _FROM_MAC if key in draft.radio]:
            draft.notes.append(f"--mac replaces the file's {' and '.join(dropped)}")
        replaced += [*_FROM_MAC, *(knob for knob, mac in KNOBS.items() if mac != options.mac)]
    values = {key: value for key, value in draft.radio.items() if key not in replaced}
    given = {key: getattr(options, option) for key, option in _OPTION_OF.items()}
    return values | {key: v for key, v in given.items() if v is not None and v is not False}


def _payload_bytes(
    draft: Draft, radio: Radio, packet_bytes: float | None, mac: str | None
) -> float:
    """The data in one frame. A packet that is too long for a frame is split evenly."""
    if not packet_bytes:
        draft.notes.append(
            f"assumed {DEFAULT_PAYLOAD_BYTES:g} bytes of data in a frame (--payload-bytes)"
        )
        return DEFAULT_PAYLOAD_BYTES
    room = LONGEST_FRAME_BYTES - radio.overhead_bytes
    if not mac or not 0 < room < packet_bytes:
        return packet_bytes
    frames = -(-packet_bytes // room)
    draft.notes.append(f"a packet of {packet_bytes:g} bytes takes {frames:g} frames")
    return packet_bytes / frames
