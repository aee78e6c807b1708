"""The options of `deploy` that say where the network will live."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from wsn_admm.base import topics
from wsn_admm.base.declare import Declared, flag, integer, setting
from wsn_admm.base.errors import InputError
from wsn_admm.base.settings import ros_namespace


def _path(text: str) -> str:
    if not re.fullmatch(r"/[\w./+@-]*", text, re.ASCII):
        raise ValueError("must be an absolute path of letters, digits and . _ - + @")
    return text.rstrip("/")


@dataclass(frozen=True)
class SiteSettings(Declared):
    """The same for every host."""

    namespace: str = setting(topics.NAMESPACE, ros_namespace, "the ROS namespace", "NS")
    domain: int = setting(0, integer(0, 232), "the DDS domain", "N")
    multicast: bool = setting(
        False, flag, "find the other hosts by multicast, in place of by their addresses"
    )
    network_number: int | None = setting(
        None, integer(), "marks its messages (default: made from the namespace and the sink)", "N"
    )
    prefix: str = setting(
        "/opt/wsn_admm",
        _path,
        "for the systemd unit: the hosts hold their folder, and venv/, in here",
        "PATH",
    )
    mesh: bool = setting(
        False,
        flag,
        "the hosts talk over the sensors' own radios: a host hears only its neighbours, and every "
        "byte costs battery",
    )
    forward: bool = setting(
        False,
        flag,
        "each host's kernel forwards IP traffic for the sink's host by the planned shares",
    )
    keystore: str | None = setting(
        None, _path, "enforce SROS 2, with the keystore at this path on each host", "PATH"
    )
    setup: str | None = setting(
        None, _path, "for the systemd unit: a colcon install's setup.sh, in place of venv/", "PATH"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        governance = Path(self.keystore or os.devnull, "enclaves", "governance.xml")
        with suppress(OSError):
            domains = re.findall(r"<id>\s*(\d+)", governance.read_text(errors="replace"))
            if domains and str(self.domain) not in domains:
                raise InputError(
                    f"the keystore {self.keystore} is for domain {domains[0]}, and --domain is "
                    f"{self.domain}: they must match"
                )
        if self.mesh and self.multicast:
            raise InputError(
                "--mesh calls each neighbour by its address, so leave out --multicast and give "
                "the addresses in the hosts file"
            )
