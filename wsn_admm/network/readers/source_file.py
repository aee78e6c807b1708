"""Reads a file's bytes, unpacks gzip and detects the text encoding, for every format."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from wsn_admm.base.errors import InputError
from wsn_admm.network import limits
from wsn_admm.network.draft import Draft

TOO_LARGE = f"larger than {limits.FILE_BYTES // 2**20} MiB, the limit"

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["']([\w.-]+)""")


def read_bytes(path: Path, name: str) -> bytes:
    """Return the file's content, unpacked if it is gzip."""
    try:
        with path.open("rb") as stream:
            data = stream.read(limits.FILE_BYTES + 1)
    except IsADirectoryError:
        raise InputError(f"{name} is a folder, not a network; a bag goes to `replay`") from None
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None
    except ValueError:
        raise InputError(f"cannot read {name!r}: it is not a file name") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"{name}: it is {TOO_LARGE}")
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{name}: the gzip data is damaged ({error})") from None
        if len(data) > limits.FILE_BYTES:
            raise InputError(f"{name}: unpacked, it is {TOO_LARGE}")
    return data


def decode(draft: Draft, data: bytes, encoding: str | None) -> str:
    """Return the text, with every line ending as a newline."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    if encoding is None and b"\0" in data.rstrip(b"\0"):
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        cause = "a NUL byte: it is not a text file, an xlsx workbook or gzip of either"
        raise draft.error(f"line {line}", cause)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or _mostly_utf8(data):
            line = data.count(b"\n", 0, error.start) + 1
            cause = f"byte {data[error.start]:#x} is not {encoding or 'utf-8'}, unlike the rest"
            raise draft.error(f"line {line}", f"{cause}; mend it, or give --encoding") from None
        text = _decode_legacy(draft, data)
    # A byte-order mark also starts each part of a file that was joined from several.
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.lstrip("\ufeff").replace("\n\ufeff", "\n").rstrip("\x1a\0")
    if text.count("\n") > limits.LINES:
        raise draft.error("", f"more than {limits.LINES:,} lines, the limit")
    return text


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:2000:2], data[1:2000:2]
    for high, low, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return name
    return None


def _mostly_utf8(data: bytes) -> bool:
    text = data[: 2**20].decode(errors="replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) - broken > 2 * broken


def _decode_legacy(draft: Draft, data: bytes) -> str:
    if declared := _XML_ENCODING.match(data):
        try:
            return data.decode(declared[1].decode())
        except (LookupError, UnicodeError):
            pass  # an editor saved it in another encoding and left the declaration
    encoding = "cp1252"
    # Western text has an accent here and there. Runs of high bytes mean another script.
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        try:
            from charset_normalizer import from_bytes
        except ModuleNotFoundError:  # rosdep does not bring it
            raise draft.error("", "it is not Unicode; name its encoding with --encoding") from None
        non_ascii = [line for line in data[: 2**20].splitlines() if not line.isascii()]
        if best := from_bytes(b"\n".join(non_ascii)).best():
            encoding = best.encoding
    try:
        text = data.decode(encoding)
    except UnicodeError:
        raise draft.error("", "it is not Unicode; name its encoding with --encoding") from None
    draft.notes.append(
        f"{draft.name} is not Unicode: read as {encoding}; if ids look wrong, give --encoding"
    )
    return text
