"""The hosts file: which host runs which nodes."""

import codecs
import fnmatch
import ipaddress
import re
from dataclasses import dataclass, field, replace
from typing import Any

from wsn_admm.base.declare import check_known, suggestion
from wsn_admm.base.errors import InputError
from wsn_admm.network.draft import Draft
from wsn_admm.network.model import listing
from wsn_admm.network.readers.syntax.yaml_tree import parse_yaml
from wsn_admm.network.view import Views
from wsn_admm.ros.bundle import plain_ipv6

VERSION = "1"
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,62}")
_RADIO_ADDRESS = re.compile(r"[A-Za-z0-9_.:-]{1,64}")


@dataclass(frozen=True)
class Host:
    """One entry of the hosts file."""

    name: str
    address: str | None
    node_ids: tuple[str, ...]
    address6: str | None = None
    radio_addresses: dict[str, str] = field(default_factory=dict)
    """The radio address of each of this host's nodes that has one, by id."""


def assign(text: bytes, origin: str, views: Views) -> list[Host]:
    """Read a hosts file. Every node must end up on exactly one host.

    A node goes to the host that names it, or else to the first host with a pattern that fits it.
    """
    document = _document(text, origin)
    entries = _entries(document, origin)
    owner = _owners({host: wanted for host, (_, wanted) in entries.items()}, origin, views)
    hosts = [
        replace(host, node_ids=tuple(name for name in views if owner[name] == host.name))
        for host, _ in entries.values()
    ]
    _check_hosts(hosts, origin)
    radio = _radio_addresses(document.get("radio_addresses", {}), origin, views)
    return [
        replace(host, radio_addresses={n: radio[n] for n in host.node_ids if n in radio})
        for host in hosts
    ]


def _owners(wanted_by: dict[str, list[str]], origin: str, views: Views) -> dict[str, str]:
    """The name of each node's host."""
    owner: dict[str, str] = {}
    for host, wanted in wanted_by.items():
        for item in wanted:
            if item in views and owner.setdefault(item, host) != host:
                raise InputError(f"{origin}: {item!r} is on both {owner[item]} and {host}")
    for host, wanted in wanted_by.items():
        for item in (item for item in wanted if item not in views):
            fits = [name for name in views if fnmatch.fnmatchcase(name, item)]
            if not fits:
                raise InputError(
                    f"{origin}: host {host}: no node is {item!r}{suggestion(item, views)}"
                )
            for name in fits:
                owner.setdefault(name, host)
    if left := [name for name in views if name not in owner]:
        raise InputError(f"{origin}: no host runs {listing(left)}; '*' stands for all the rest")
    return owner


def _check_hosts(hosts: list[Host], origin: str) -> None:
    for host in hosts:
        if not host.node_ids:
            raise InputError(f"{origin}: host {host.name} is left with no nodes")
        for key in ("address", "address6"):
            if not getattr(host, key) and any(getattr(other, key) for other in hosts):
                raise InputError(
                    f"{origin}: host {host.name} has no {key}; give all hosts one, or none"
                )


def _radio_addresses(given: Any, origin: str, views: Views) -> dict[str, str]:
    place = f"{origin}: radio_addresses"
    if not isinstance(given, dict):
        raise InputError(f"{place} must map ids to addresses")
    check_known(f"{place}: no node is", given, views)
    owners: dict[str, str] = {}
    for name, address in given.items():
        if not (isinstance(address, str) and _RADIO_ADDRESS.fullmatch(address)):
            raise InputError(f"{place}: that of {name!r} must be one word, such as 0x00a4")
        if owners.setdefault(address, name) != name:
            raise InputError(f"{place}: {owners[address]!r} and {name!r} both have {address}")
    return given


def _document(text: bytes, origin: str) -> Any:
    try:
        utf16 = text.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        content = text.decode("utf-16" if utf16 else "utf-8")
    except UnicodeDecodeError as error:
        raise InputError(f"{origin}: byte {error.start} is not text; save it as UTF-8") from error
    document = parse_yaml(Draft(origin), content) if content.strip() else {}
    _check_keys(document, origin, ("hosts", "version", "radio_addresses"))
    if document.get("version", VERSION) != VERSION:
        raise InputError(
            f"{origin} is of version {document['version']!r}; this release reads {VERSION}"
        )
    if not isinstance(document["hosts"], dict):
        raise InputError(f"{origin}: hosts must map each host's name to its nodes")
    return document


def _entries(document: Any, origin: str) -> dict[str, tuple[Host, list[str]]]:
    """By name: each host, with no nodes yet, and the ids and patterns that it asks for."""
    entries = {}
    for name, given in document["hosts"].items():
        place = f"{origin}: host {name}"
        if not _NAME.fullmatch(name):
            raise InputError(f"{place}: a name becomes a folder, so use letters, digits, . _ and -")
        entry = given if isinstance(given, dict) else {"nodes": given}
        _check_keys(entry, place, ("nodes", "address", "address6"))
        wanted = [entry["nodes"]] if isinstance(entry["nodes"], str) else entry["nodes"]
        if not isinstance(wanted, list) or not all(isinstance(item, str) for item in wanted):
            raise InputError(f"{place}: nodes must be a list of ids")
        addresses = _address(entry.get("address"), place), _address6(entry.get("address6"), place)
        entries[name] = (Host(name, addresses[0], (), addresses[1]), wanted)
    return entries


def _check_keys(mapping: Any, place: str, known: tuple[str, ...]) -> None:
    """Refuse unknown keys, and require the first of `known`."""
    check_known(f"{place}: unknown key", mapping if isinstance(mapping, dict) else (), known)
    if not isinstance(mapping, dict) or known[0] not in mapping:
        raise InputError(f"{place}: the key {known[0]!r} is missing")


def _address(given: Any, place: str) -> str | None:
    if given is None:
        return None
    try:
        return str(ipaddress.IPv4Address(given))
    except ValueError:
        raise InputError(
            f"{place}: the address must be IPv4, such as 192.0.2.7; IPv6 goes in address6"
        ) from None


def _address6(given: Any, place: str) -> str | None:
    try:
        return None if given is None else plain_ipv6(str(given))
    except ValueError:
        raise InputError(
            f"{place}: address6 must be IPv6 and not link-local, such as fd00::7"
        ) from None
