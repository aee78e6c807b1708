"""Measurements, by `make bench`. They use the tests' network families and independent oracle."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "test" / "support"))
