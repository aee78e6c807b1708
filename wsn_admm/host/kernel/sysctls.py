"""Changes settings under /proc/sys/net, and restores them afterwards."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from wsn_admm.base.errors import InputError, RunError
from wsn_admm.base.files import write_atomically
from wsn_admm.base.versioned_json import read_document

VERSION = 1
ROOT = Path("/proc/sys/net")
_BOOT = Path("/proc/sys/kernel/random/boot_id")
_ALL_IPV6 = "ipv6/conf/all/forwarding"


def read(key: str) -> int | None:
    """None if this kernel or interface has no such setting."""
    with suppress(OSError, ValueError):
        return int((ROOT / key).read_text())
    return None


class Sysctls:
    """Saves each original value before changing it. The file is valid until the next reboot."""

    def __init__(self, state: Path) -> None:
        self._file, self._boot = state / "sysctls.json", _BOOT.read_text().strip()
        self._originals: dict[str, int] = {}
        with suppress(InputError):
            self._originals = read_document(
                self._file, "list of settings", VERSION, "were", self._were
            )

    def original(self, key: str) -> int | None:
        """The value from before we changed it."""
        return self._originals.get(key, read(key))

    def set(self, key: str, value: int) -> None:
        """Change a setting, if the kernel has it."""
        if read(key) in (None, value):
            return
        self._remember(key)
        try:
            (ROOT / key).write_text(str(value))
        except FileNotFoundError:
            pass  # the interface has just gone
        except OSError as error:
            raise RunError(f"cannot set {ROOT / key}: {error.strerror}") from error

    def forward_ipv6(self, interface: str) -> None:
        """Turn on IPv6 forwarding for an interface.

        Before Linux 6.17 it can be turned on only for the whole host. That would make an uplink
        ignore router advertisements, so `accept_ra` is raised to 2.
        """
        if read(alone := f"ipv6/conf/{interface}/force_forwarding") is not None:
            self.set(alone, 1)
        elif read(_ALL_IPV6) == 0:
            self._remember(_ALL_IPV6)  # first, since restoring it resets every interface
            for name in sorted({each.name for each in (ROOT / "ipv6/conf").iterdir()} - {"all"}):
                if read(own := f"ipv6/conf/{name}/forwarding"):
                    self._remember(own)
                elif read(f"ipv6/conf/{name}/accept_ra") == 1:
                    self.set(f"ipv6/conf/{name}/accept_ra", 2)
            self.set(_ALL_IPV6, 1)

    def restore(self) -> None:
        """Restore the originals, but keep IPv4 forwarding if it is now on for the whole host."""
        for key, value in self._originals.items():
            is_ipv4_forwarding = key.startswith("ipv4/") and key.endswith("/forwarding")
            with suppress(OSError):
                if not (is_ipv4_forwarding and read("ipv4/conf/all/forwarding")):
                    (ROOT / key).write_text(str(value))
        self._file.unlink(missing_ok=True)

    def _remember(self, key: str) -> None:
        if key not in self._originals:
            self._originals[key] = read(key) or 0
            document = {"version": VERSION, "boot": self._boot, "were": self._originals}
            with suppress(InputError):  # a full disk must not stop the data
                write_atomically(self._file, json.dumps(document))

    def _were(self, document: dict[str, Any]) -> dict[str, int]:
        were = document["were"].items() if document["boot"] == self._boot else ()
        return {key: int(value) for key, value in were if key[:3] == "ipv" and ".." not in key}
