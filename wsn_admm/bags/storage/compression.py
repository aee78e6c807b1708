"""Zstandard, which rosbag2 applies to whole files, to messages or to MCAP chunks."""

import sys
from pathlib import Path

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAGIC = b"\x28\xb5\x2f\xfd"
ZstdError = zstd.ZstdError
_BLOCK = 2**16


def readable_part(packed: bytes) -> bytes:
    """Decompress one frame, or as much of it as there is."""
    return zstd.ZstdDecompressor().decompress(packed)


def unpack_file(source: Path, target: Path) -> bool:
    """Write out as much as can be read, and say whether that was all."""
    with zstd.open(source, "rb") as packed, target.open("wb") as plain:
        try:
            while block := packed.read1(_BLOCK):
                plain.write(block)
        except (EOFError, ZstdError):
            return False
    return True
