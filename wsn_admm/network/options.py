"""The options that complete or override a network file, and those that generate a network."""

import codecs
import re
from dataclasses import dataclass

from wsn_admm.base.declare import Declared, choice, flag, integer, number, setting
from wsn_admm.base.errors import InputError
from wsn_admm.network import limits
from wsn_admm.network.radio.costs import PRESETS
from wsn_admm.network.radio.macs import MACS
from wsn_admm.network.tour import MOBILITIES
from wsn_admm.network.value_checks import NODE_KEYS, RADIO_KEYS

KINDS = ("disk", "grid", "line", "clusters")

_positive = number(above=True)


def _text(text: str) -> str:
    if not text:
        raise ValueError("must hold some text")
    return text


def grid_of(stops: str | None) -> tuple[int, int] | None:
    """The columns and rows, if `--stops` asks for a grid."""
    found = re.fullmatch(r"([1-9]\d{0,5})x([1-9]\d{0,5})", stops or "")
    return (int(found[1]), int(found[2])) if found else None


def _encoding(text: str) -> str:
    try:
        "".encode(text)
        return codecs.lookup(text).name
    except (LookupError, ValueError):
        raise ValueError("must name a text encoding, such as utf-8 or cp1252") from None


@dataclass(frozen=True)
class NetworkOptions(Declared):
    """None, or empty, leaves the matter to the file."""

    sink: str | None = setting(None, _text, "the node that collects the data", "ID")
    gateway: tuple[str, ...] = setting(
        (), _text, "a further exit for data, joined to the sink by a backhaul; repeatable", "ID"
    )
    mains: tuple[str, ...] = setting((), _text, "a sensor on mains power; repeatable", "ID")
    range: float | None = setting(
        None, number(0, 1e12, above=True), "link all nodes this many metres apart or less", "M"
    )
    radio: str | None = setting(
        None, choice(*PRESETS), f"the cost of a bit: {', '.join(PRESETS)}", "NAME"
    )
    path_loss_exponent: float | None = setting(
        None, number(1, 8), "the power of the distance in the cost of sending", "N"
    )
    energy: float | None = setting(
        None, _positive, "joules in each battery that has no value of its own", "J"
    )
    battery_mah: float | None = setting(
        None, _positive, "in place of --energy: battery charge, at --voltage", "MAH"
    )
    voltage: float | None = setting(None, _positive, "the voltage of batteries given in mAh", "V")
    rate: float | None = setting(
        None, number(), "bit/s made by each sensor that has no value of its own", "BPS"
    )
    packet_bytes: float | None = setting(
        None, number(), "in place of --rate: bytes sent every --packet-period", "BYTES"
    )
    packet_period: float | None = setting(None, _positive, "seconds between packets", "S")
    idle: float | None = setting(
        None, number(), "watts drawn at all times by each sensor that has no value of its own", "W"
    )
    drop_unreachable: bool = setting(
        False, flag, "go on without sensors that have no path to the sink, and list them"
    )
    links: str | None = setting(
        None, _text, "take the links from this file of measured connectivity", "FILE"
    )
    min_pdr: float = setting(
        0.0, number(0, 1), "leave out links whose delivery ratio is below this either way", "P"
    )
    one_way: str = setting(
        "mirror",
        choice("mirror", "drop"),
        "a link measured one way only: mirror (take it to work both ways) or drop",
        "RULE",
    )
    columns: str | None = setting(
        None,
        _text,
        "what a table's columns hold: in order (id,x,y,-,energy) or by heading (id=Tag,x=East)",
        "LIST",
    )
    sheet: str | None = setting(None, _text, "the sheet of an xlsx workbook to read", "NAME")
    decimal: str | None = setting(
        None, choice("point", "comma"), "a table's decimal mark: point or comma", "MARK"
    )
    encoding: str | None = setting(
        None, _encoding, "the encoding of a text file that is not Unicode, such as cp1250", "NAME"
    )
    mac: str | None = setting(
        None, choice(*MACS), f"count a MAC's frames, listening and sleep: {', '.join(MACS)}", "NAME"
    )
    check_rate: float | None = setting(
        None,
        RADIO_KEYS["check_rate_hz"],
        "lpl: checks of the channel in a second (default: 8)",
        "HZ",
    )
    phase_lock: bool = setting(False, flag, "lpl: senders learn when their neighbours wake")
    slotframe: int | None = setting(
        None,
        RADIO_KEYS["slotframe"],
        "tsch: slots from one turn to receive to the next (default: 17)",
        "N",
    )
    payload_bytes: float | None = setting(
        None,
        RADIO_KEYS["payload_bytes"],
        "the data in one frame (default: the packet size)",
        "BYTES",
    )
    overhead_bytes: float | None = setting(
        None, RADIO_KEYS["overhead_bytes"], "all else that a frame puts on the air", "BYTES"
    )
    ack_bytes: float | None = setting(
        None, RADIO_KEYS["ack_bytes"], "what is sent back for each frame", "BYTES"
    )
    overhearing: float | None = setting(
        None,
        RADIO_KEYS["overhearing"],
        "the share of a frame or ACK for another node that a neighbour pays to receive",
        "SHARE",
    )
    self_discharge: float | None = setting(
        None,
        NODE_KEYS["self_discharge"],
        "the share of a battery that leaks away in a year; 0.02 is 2%",
        "SHARE",
    )
    link_columns: str | None = setting(None, _text, "the same as --columns, for --links", "LIST")
    noise_floor: float | None = setting(
        None, number(-200, 0), "for links given as RSSI or gain: the noise (default: -100)", "DBM"
    )
    last_position: bool = setting(
        False, flag, "for a log in which an id moves: take the last that is said of each"
    )

    stops: str | None = setting(
        None,
        _text,
        "the sink moves between the positions in this file, or those of a grid such as 3x2",
        "FILE|CxR",
    )
    mobility: str | None = setting(
        None,
        choice(*MOBILITIES),
        "stay: all data goes to where the sink is (default); collect: data waits for it",
        "MODE",
    )
    tour_time: float | None = setting(
        None, _positive, "seconds in which the sink visits all its stops (default: a day)", "S"
    )
    link_rate: float | None = setting(
        None, _positive, "collect: bit/s at which the sink takes data (default: 250,000)", "BPS"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.energy is not None and self.battery_mah is not None:
            raise InputError("give --energy or --battery-mah, not both")
        if self.rate is not None and self.packet_bytes is not None:
            raise InputError("give --rate or --packet-bytes, not both")


@dataclass(frozen=True)
class GenerateOptions(Declared):
    """What every kind of generated network needs."""

    sensors: int = setting(
        15, integer(1, limits.NODES - 1), "how many sensors, not counting the sink", "N"
    )
    seed: int = setting(1, integer(), "the same seed gives the same network", "S")


READING_OPTIONS = (
    "links",
    "one_way",
    "columns",
    "sheet",
    "decimal",
    "encoding",
    "link_columns",
    "noise_floor",
    "last_position",
)
"""The NetworkOptions that mean nothing without a file."""
