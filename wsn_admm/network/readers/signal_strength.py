"""Estimates a link's delivery ratio from its signal-to-noise ratio.

The curve is the one that TOSSIM fits to measurements of the CC2420 (tos/lib/tossim/CpmModelC.nc in
TinyOS): a frame of 46 symbols arrives if none of them is wrong.
"""

import math

NOISE_FLOOR_DBM = -100.0
"""With this floor, 1% of frames are lost at -94 dBm, near IEEE 802.15.4 radios' sensitivity."""
_SLOPE, _MIDDLE_DB, _SYMBOLS = 0.9794, 2.3851, 46
_LEAST_PDR = 1e-3


def pdr_at(snr_db: float) -> float:
    """Return the delivery ratio: 0 up to 3.5 dB, a half at 4.6 dB, and 0.99 from 6 dB."""
    wrong = math.erfc(_SLOPE * (snr_db - _MIDDLE_DB) / math.sqrt(2)) / 2
    pdr = (1 - wrong) ** _SYMBOLS
    return round(pdr, 9) if pdr >= _LEAST_PDR else 0.0
