"""The numbers that a node, a link or a radio may carry, and the check of each."""

import re

from wsn_admm.base.declare import Parser, integer, number

_positive = number(above=True)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def _coordinate(text: str) -> float:
    if not abs(value := float(text)) <= 1e12:
        raise ValueError("must be a finite number within 1e12 of zero")
    return value


def _share(text: str) -> float:
    try:
        return float(number(0, 1)(text))
    except ValueError:
        raise ValueError("must be a share from 0 to 1, such as 0.02 for 2%") from None


NODE_KEYS: dict[str, Parser] = {
    "energy_j": _positive,
    "battery_mah": _positive,
    "voltage_v": _positive,
    "rate_bps": number(),
    "packet_bytes": number(),
    "period_s": _positive,
    "idle_w": number(),
    "self_discharge": _share,
}
RADIO_KEYS: dict[str, Parser] = {
    "range_m": number(0, 1e12, above=True),
    "electronics_j_per_bit": number(),
    "amplifier_j_per_bit_m2": number(),
    "receive_j_per_bit": number(),
    "path_loss_exponent": number(1, 8),
    "payload_bytes": number(1, 1e6),
    "overhead_bytes": number(0, 1e6),
    "ack_bytes": number(0, 1e6),
    "overhearing": _share,
    "send_j_per_frame": number(),
    "receive_j_per_frame": number(),
    "listen_w": number(),
    "check_rate_hz": number(0.1, 128),
    "slotframe": integer(1, 65_535),
}
TOUR_KEYS: dict[str, Parser] = {"tour_time_s": _positive, "link_rate_bps": _positive}
_CHECKS: dict[str, Parser] = {
    **NODE_KEYS,
    **RADIO_KEYS,
    **TOUR_KEYS,
    **dict.fromkeys(("x", "y", "z", "lat", "lon", "alt"), _coordinate),
    **dict.fromkeys(("pdr", "reverse_pdr", "loss"), number(0, 1)),
    **dict.fromkeys(("tx_count", "rx_count", "lost_count"), number()),
    **dict.fromkeys(("snr_db", "rssi_dbm", "path_loss_db"), number(-1000, 1000)),
    "etx": number(1),
    "battery_share": number(0, 1),
    "length_m": number(0, 1e12),
}


def is_number(text: str) -> bool:
    """Whether `text` is a plain decimal number, which '1_0', 'nan' and '0x10' are not."""
    return len(text) < 400 and _NUMBER.fullmatch(text) is not None


def quantity(key: str, text: str, scale: float = 1.0) -> float:
    """Parse, scale and check the value of `key`. A ValueError names the key and the text."""
    plain = text.strip().replace("\N{MINUS SIGN}", "-")
    try:
        if not is_number(plain):
            hint = " with a decimal point" if is_number(plain.replace(",", ".")) else ""
            raise ValueError(f"must be a finite number{hint}")
        return float(_CHECKS[key](plain if scale == 1 else repr(float(plain) * scale)))
    except ValueError as error:
        raise ValueError(f"{key} {error}, not {text[:40]!r}") from None
