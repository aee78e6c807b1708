"""The dds.env file in a host's folder, and how it combines with the process's environment.

The environment may narrow the discovery range that the folder allows, and may turn security on. It
cannot do the opposite, since sourcing a ROS installation sets some of these variables.
"""

import os
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from wsn_admm.base.declare import check_known
from wsn_admm.base.env_file_reader import read_variables
from wsn_admm.base.errors import InputError
from wsn_admm.base.files import write_atomically
from wsn_admm.ros.dds import profiles

FILE = "dds.env"
_RANGE, _ONLY, _DOMAIN = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY", "ROS_DOMAIN_ID"
_RANGES = ("OFF", "LOCALHOST", "SYSTEM_DEFAULT", "SUBNET")
"""From the narrowest. With our profile, SYSTEM_DEFAULT means the folder's static peers."""
_WIDENING = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")
_ENABLE, _STRATEGY, _KEYSTORE, _ENCLAVE = _SECURITY = tuple(
    f"ROS_SECURITY_{name}" for name in ("ENABLE", "STRATEGY", "KEYSTORE", "ENCLAVE_OVERRIDE")
)
_WORDS = {_ENABLE: ("true", "false"), _STRATEGY: ("Enforce", "Permissive"), _RANGE: _RANGES}
"""The valid values. ROS silently treats any other value as the last one listed."""
_OWN_SETTINGS = {"cyclonedds": "CYCLONEDDS_URI", "zenoh": "ZENOH_SESSION_CONFIG_URI"}
_HEADER = (
    "# `wsn-admm gateway` reads this as a shell would; `--print-env` shows the outcome.",
    "# `wsn-admm deploy` writes the next two lines again, and keeps whatever you add below.",
)
_HEADER_LINE = re.compile(r"# `wsn-admm (gateway|deploy)` .*|# here that suits its Fast DDS\. .*")

Variables = dict[str, str | None]
"""A value of None means that the variable must be unset."""


class Keys(NamedTuple):
    """Where a host finds its SROS 2 keys."""

    keystore: str
    enclave: str


def renewed(folder: Path, domain: int, reach: str, keys: Keys | None) -> str:
    """The new text of the folder's dds.env, keeping every line that the operator has added."""
    path = folder / FILE
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines() if path.exists() else []
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(f"cannot keep the settings in {path}: {error}") from error
    kept = [line for line in lines if not _HEADER_LINE.fullmatch(line)]
    ours = {_DOMAIN: str(domain), _RANGE: reach}
    for name in ours:
        if first := next((line for line in kept if re.fullmatch(rf"{name}=\w+", line)), None):
            kept.remove(first)
    if keys:
        secured = dict(zip(_SECURITY, ("true", "Enforce", *keys), strict=True))
        kept = [line for line in kept if not re.fullmatch(r"ROS_SECURITY_\w+=[\w./+@-]*", line)]
        kept += [f"{name}={shlex.quote(value)}" for name, value in secured.items()]
    return "\n".join([*_HEADER, *(f"{name}={value}" for name, value in ours.items()), *kept]) + "\n"


def save_environment(folder: Path, text: str) -> None:
    """Write what `renewed` gave."""
    write_atomically(folder / FILE, text)


def folder_environment(folder: Path) -> Variables:
    """The variables that a host's folder asks for. A one-shot run's folder has none."""
    path = folder / FILE
    if not os.path.lexists(path):
        return {}
    wanted = read_variables(path, os.environ)
    secure = [name for name in wanted if name.upper().startswith("ROS_SEC")]
    check_known(f"{path}: ROS has no variable", secure, _SECURITY)
    _check_words(wanted, f"{path}: ")
    if wanted.get(_RANGE) == "LOCALHOST":
        wanted |= profiles.loopback_environment()
    closed = {name: None for name in _WIDENING if os.environ.get(name)}
    return {**profiles.profile_setting(folder.resolve()), **closed, **wanted}


def adopt(wanted: Variables, *, trusts_shell: bool) -> Iterator[str]:
    """Set a folder's variables. Yield a note for each that the shell has set differently."""
    for name, value in wanted.items():
        given = os.environ.get(name)
        if given in (None, "") or (given != value and _folder_wins(name, wanted, trusts_shell)):
            os.environ.pop(name, None)
            os.environ.update({} if value is None else {name: value})
            if given and (name, given) not in ((_RANGE, "SUBNET"), (_ONLY, "0")):
                yield f"the folder's settings override {name}={given}"
        elif given != value:
            yield f"{name}={given} overrides the folder's {value or 'settings'}"


def check_middleware(name: str, wanted: Variables, *, is_mesh: bool) -> None:
    """Refuse an RMW that would ignore the folder's peers, unless the folder configures it."""
    reach = wanted.get(_RANGE)
    if "fastrtps" in name or "fastdds" in name or reach is None:
        return
    own = next((variable for key, variable in _OWN_SETTINGS.items() if key in name), None)
    obeys_range = "cyclonedds" in name and reach != "SYSTEM_DEFAULT"
    if is_mesh or not (wanted.get(own or "") or obeys_range):
        remedy = (
            f", or set up its discovery yourself with {own} in {FILE}"
            if own and not is_mesh
            else ""
        )
        raise InputError(
            f"this folder says in Fast DDS's terms which hosts to reach, and {name} would ignore "
            f"that: put RMW_IMPLEMENTATION=rmw_fastrtps_cpp in {FILE}{remedy}"
        )


def security(arguments: Sequence[str]) -> str:
    """A line on whether SROS 2 is on. Raises InputError if it is enforced and has no keys."""
    _check_words({name: os.environ.get(name) for name in _SECURITY}, "the variable ")
    if os.environ.get(_ENABLE) != "true":
        return "security is off"
    pairs = pairwise(arguments)
    named = [value for option, value in pairs if option in ("--enclave", "-e")]
    enclave = os.environ.get(_ENCLAVE) or (named or ["/"])[-1]
    keys = Path(os.environ.get(_KEYSTORE) or os.devnull, "enclaves", enclave.lstrip("/"))
    if (keys / "key.pem").exists():
        return f"security is on, with the keys in {keys}"
    lack = (
        f"there are no keys in {keys}" if os.environ.get(_KEYSTORE) else f"{_KEYSTORE} is not set"
    )
    if os.environ.get(_STRATEGY) == "Enforce":
        raise InputError(f"security is enforced, but {lack}")
    return f"security is OFF although {_ENABLE} is true: {lack}"


def _check_words(variables: Mapping[str, str | None], place: str) -> None:
    for name, words in _WORDS.items():
        if (value := variables.get(name)) and value not in words:
            raise InputError(f"{place}{name} must be {' or '.join(words)}, not {value!r}")


def _folder_wins(name: str, wanted: Variables, trusts_shell: bool) -> bool:
    """Whether the folder's value overrides a different one from the shell."""
    value, given = wanted[name], os.environ[name]
    if name in (_ENABLE, _STRATEGY):
        return value == _WORDS[name][0]
    if name == "RMW_IMPLEMENTATION" or (value is None and name not in _WIDENING):
        return True
    if trusts_shell:
        return False
    if name == _RANGE:
        return given not in _RANGES[: _RANGES.index(value or "SUBNET")]
    is_peer_list = name in profiles.PROFILE_VARIABLES and wanted.get(_RANGE) == "SYSTEM_DEFAULT"
    return is_peer_list or name in _WIDENING or (name, value) == (_ONLY, "1")
