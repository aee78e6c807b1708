"""The units that a column or a cell may be in."""

import re

_METRES = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    "km": 1e3,
    "cm": 1e-2,
    "mm": 1e-3,
    "ft": 0.3048,
    "feet": 0.3048,
}
_DEGREES = dict.fromkeys(("deg", "degree", "degrees", "°", "dd", "wgs84", "decimaldegrees"), 1.0)
_BITS = {"bps": 1.0, "b/s": 1.0, "bit/s": 1.0, "bits/s": 1.0}
_BYTES = {"byteps": 8.0, "byte/s": 8.0, "bytes/s": 8.0}
_RATES = {**_BITS, **_BYTES}
_SHARES = {**dict.fromkeys(("%", "percent", "percentage", "pct"), 0.01), "ratio": 1.0, "0-1": 1.0}

UNITS: dict[str, dict[str, float]] = {
    **dict.fromkeys(("x", "y", "z", "length_m"), _METRES),
    "lat": {**_DEGREES, "n": 1.0, "°n": 1.0, "s": -1.0, "°s": -1.0},
    "lon": {**_DEGREES, "e": 1.0, "°e": 1.0, "w": -1.0, "°w": -1.0},
    "energy_j": {"j": 1, "joule": 1, "joules": 1, "kj": 1e3, "mj": 1e-3, "wh": 3600, "mwh": 3.6},
    "battery_mah": {"mah": 1.0, "ah": 1e3},
    "voltage_v": {"v": 1.0, "volts": 1.0, "mv": 1e-3},
    "rate_bps": {**_RATES, **{f"k{unit}": 1e3 * scale for unit, scale in _RATES.items()}},
    "packet_bytes": {"b": 1.0, "byte": 1.0, "bytes": 1.0, "bit": 0.125, "bits": 0.125},
    "period_s": {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0},
    "idle_w": {"w": 1.0, "watts": 1.0, "mw": 1e-3, "uw": 1e-6},
    **dict.fromkeys(("pdr", "reverse_pdr", "loss", "battery_share"), _SHARES),
    **{key: {"packets": 1.0} for key in ("tx_count", "rx_count", "lost_count")},
    **{key: {"db": 1.0, "dbm": 1.0} for key in ("snr_db", "rssi_dbm", "path_loss_db")},
    "etx": {f"x{scale}": 1 / scale for scale in (10, 100, 128, 256, 1000, 1024)},
}
"""For each quantity, the scale of each unit. Case is ignored, so MJ is read as millijoules."""


def convert(key: str, unit: str) -> tuple[str, float]:
    """Return the quantity that `unit` implies for `key`, and the scale. Raises ValueError.

    The quantity differs from `key` only for batteries: an energy in mAh is `battery_mah`.
    """
    if not unit:
        return key, 1.0
    plain = re.sub(r"B(?=ps|/s)", "byte", unit).casefold().replace(" ", "").replace("μ", "u")
    battery = ("energy_j", "battery_mah", "battery_share")
    keys = (key, *(other for other in battery if key in battery and other != key))
    for candidate in keys:
        if plain in UNITS[candidate]:
            return candidate, UNITS[candidate][plain]
    known = ", ".join(name for candidate in keys for name in UNITS[candidate])
    raise ValueError(f"{unit!r} is not a unit of {key}; those are {known}")
