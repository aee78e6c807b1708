"""Atomic file writing: a reader sees the old file or the new one, never a part."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from wsn_admm.base.errors import InputError

BAG_ENDINGS = (".mcap", ".db3", ".zstd", "metadata.yaml")


def check_writable(path: str | Path) -> None:
    """Refuse a path that cannot be written. Call this before computing the file's content."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if target.exists() and not target.is_file():
        return
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {target.parent} does not exist")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"cannot write {path}: no permission to write in {target.parent}")


def check_apart(outputs: Iterable[str | Path | None], inputs: Iterable[str | Path | None]) -> None:
    """Refuse an output that is also an input, or that is given twice.

    An input that is a folder is a bag: every file in it with one of BAG_ENDINGS counts as an input.
    """
    taken = {Path(os.path.realpath(path)): "is being read" for path in inputs if path}
    for path in filter(None, outputs):
        real = Path(os.path.realpath(path))
        in_bag = real.name.endswith(BAG_ENDINGS) or str(path).endswith(BAG_ENDINGS)
        clash = taken.get(real) or (in_bag and taken.get(real.parent))
        if clash and (real.is_file() or not real.exists()):
            raise InputError(f"cannot write {path}: it {clash}")
        taken[real] = "is given twice"


def make_folder(path: str | Path) -> Path:
    """Make a folder to write in, unless it is there already."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(f"cannot write in {path}: it is not a folder") from None
    except OSError as error:
        raise InputError(f"cannot make the folder {path}: {error.strerror}") from error
    if not os.access(path, os.W_OK):
        raise InputError(f"cannot write in {path}: no permission")
    return Path(path)


def write_atomically(path: str | Path, content: str | bytes) -> None:
    """Replace `path` with `content` (text is UTF-8), following a symbolic link."""
    with replacing(path) as stream:
        stream.buffer.write(content.encode() if isinstance(content, str) else content)


@contextmanager
def replacing(path: str | Path) -> Iterator[TextIO]:
    """Yield a stream to a temporary file, which replaces `path` if the block raises nothing."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        if Path(path).exists() and not Path(path).is_file():
            with Path(path).open("w", encoding="utf-8", newline="") as stream:
                yield stream  # a device or a pipe must be written, not replaced
            return
        with temporary.open("w", encoding="utf-8", newline="") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    finally:
        if temporary.exists():
            temporary.unlink()
