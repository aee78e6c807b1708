"""A bag's files as one stream of our messages, whichever way rosbag2 stored them.

Files are found by their names and told apart by their first bytes, so metadata.yaml may be absent.
"""

import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from operator import itemgetter
from pathlib import Path

import yaml

from wsn_admm.bags.storage import compression, mcap_file, sqlite_file
from wsn_admm.bags.storage.mcap_file import McapFile, Stored
from wsn_admm.bags.storage.typestore import PREFIX
from wsn_admm.base.errors import InputError

_ENDINGS = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
_WINDOW = 1024
"""Messages are sorted by time over this distance: rosbag2's compression threads shuffle them."""


class Storage:
    """The files of one bag, as a context manager. `messages` may be called any number of times."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.notes: dict[str, None] = {}
        """What is wrong with the files, each once and in order. Complete after one reading."""
        self._scratch = tempfile.TemporaryDirectory(prefix="wsn_admm_bag_")
        try:
            self._files = [(file.name, *self._open(file)) for file in self._find()]
        except BaseException as error:
            self._scratch.cleanup()
            if isinstance(error, OSError):
                raise self._unreadable(error) from error
            raise

    def __enter__(self) -> "Storage":
        return self

    def __exit__(self, *_: object) -> None:
        self._scratch.cleanup()

    def messages(self) -> Iterator[Stored]:
        """Every message of one of our types, by time."""
        waiting: list[Stored] = []
        unsorted = self._unsorted()
        try:
            while batch := list(islice(unsorted, _WINDOW)):
                waiting += batch
                waiting.sort(key=itemgetter(0))
                yield from waiting[:-_WINDOW]
                del waiting[:-_WINDOW]
        except OSError as error:
            raise self._unreadable(error) from error
        yield from waiting

    def _unsorted(self) -> Iterator[Stored]:
        for name, file, magic in self._files:
            note = partial(self._note, name)
            if magic.startswith(mcap_file.MAGIC):
                source = McapFile(file, PREFIX, note).messages()
            elif magic == sqlite_file.MAGIC:
                source = sqlite_file.sqlite_messages(file, PREFIX, note)
            else:
                note("is neither an MCAP nor an sqlite3 file" if magic else "is empty")
                continue
            for stored in source:
                if not stored[3].startswith(compression.MAGIC):
                    yield stored
                    continue
                try:
                    yield (*stored[:3], compression.readable_part(stored[3]))
                except compression.ZstdError:
                    note("has compressed messages that are damaged")

    def _find(self) -> list[Path]:
        path = self.path.parent if self.path.name == "metadata.yaml" else self.path
        if not path.is_dir():
            if path.exists() and not path.is_file():
                raise InputError(f"{path} is not a bag: it is neither a folder nor a plain file")
            return [path]
        names = {f.name for f in path.iterdir() if f.name.endswith(_ENDINGS) and f.is_file()}
        listed = _listed(path / "metadata.yaml")
        if not names:
            raise InputError(
                f"{path} is not a bag: it holds no .mcap or .db3 file"
                + (f", though metadata.yaml lists {listed[0]}" if listed else "")
            )
        # A recorder that is killed while it compresses a file leaves both.
        names -= {f"{name}.zstd" for name in names}
        plain = {name.removesuffix(".zstd") for name in names}
        for name in listed:
            if name.removesuffix(".zstd") not in plain:
                self._note(name, "is listed in metadata.yaml, and is missing")
        return [path / name for name in sorted(names, key=_in_order)]

    def _open(self, file: Path) -> tuple[Path, bytes]:
        """The file, unpacked if need be, and its first bytes."""
        if _start(file).startswith(compression.MAGIC):
            packed, file = file, Path(self._scratch.name, file.name)
            if not compression.unpack_file(packed, file):
                self._note(file.name, "is cut short")
        return file, _start(file)

    def _note(self, name: str, problem: str) -> None:
        self.notes[f"{name} {problem}"] = None

    def _unreadable(self, error: OSError) -> InputError:
        return InputError(f"cannot read {error.filename or self.path}: {error.strerror}")


def _start(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(len(sqlite_file.MAGIC))


def _in_order(name: str) -> list[int | str]:
    """A sort key by which bag_2 comes before bag_10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", name))]


def _listed(metadata: Path) -> list[str]:
    """The files that metadata.yaml names. It is not loaded whole, as it may list 60,000 topics."""
    names: list[str] = []
    with suppress(OSError, yaml.YAMLError), metadata.open("rb") as stream:
        inside = False
        for event in yaml.parse(stream, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
            if inside and isinstance(event, yaml.SequenceEndEvent):
                break
            if isinstance(event, yaml.ScalarEvent):
                if inside:
                    names.append(Path(event.value).name)
                inside |= event.value == "relative_file_paths"
    return names
