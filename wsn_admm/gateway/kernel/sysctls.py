"""The settings under /proc/sys/net that we change, and what they were."""

import json
from contextlib import suppress
from pathlib import Path

from wsn_admm.base.documents import read_document
from wsn_admm.base.errors import InputError, RunError
from wsn_admm.base.files import write_atomically

VERSION = 1
ROOT = Path("/proc/sys/net")


def read(key: str) -> int | None:
    """None if this kernel or interface has no such setting."""
    with suppress(OSError, ValueError):
        return int((ROOT / key).read_text())
    return None


class Sysctls:
    """The originals are on disk before anything changes, so that they outlast a crash."""

    def __init__(self, state: Path, *, takes_over: bool) -> None:
        self._file = state / "sysctls.json"
        self._originals: dict[str, int] = {}
        with suppress(InputError):
            if takes_over:
                self._originals = read_document(
                    self._file, "list of settings", VERSION, "were", _were
                )

    def original(self, key: str) -> int | None:
        """As it was before we changed it."""
        return self._originals.get(key, read(key))

    def set(self, key: str, value: int) -> bool:
        """Return whether that changed anything."""
        if (now := read(key)) in (None, value):
            return False
        if key not in self._originals:
            self._originals[key] = now or 0
            with suppress(InputError):  # a full disk must not stop the data
                write_atomically(
                    self._file, json.dumps({"version": VERSION, "were": self._originals})
                )
        try:
            (ROOT / key).write_text(str(value))
        except OSError as error:
            raise RunError(f"cannot set {ROOT / key}: {error.strerror}") from error
        return True

    def restore(self) -> None:
        """But leave forwarding on if somebody else has turned it on for the whole host."""
        for key, value in self._originals.items():
            everywhere = f"{key.partition('/')[0]}/conf/all/forwarding"
            is_wanted = key.endswith("/forwarding") and key != everywhere and read(everywhere)
            with suppress(OSError):
                if not is_wanted:
                    (ROOT / key).write_text(str(value))
        self._file.unlink(missing_ok=True)


def _were(document: dict[str, dict[str, int]]) -> dict[str, int]:
    return {key: int(value) for key, value in document["were"].items() if ".." not in key}
