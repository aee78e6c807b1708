"""DDS settings: the environment and the Fast DDS profile of a one-shot run or a host."""

import os
import sys
from collections.abc import Collection, Sequence
from pathlib import Path

from wsn_admm.base.files import make_folder, write_atomically

_VARIABLE, _OLD_VARIABLE = "FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"
_PROFILES = {
    # Fast DDS 3 renamed both the variable and the element, and objects to the old names.
    _VARIABLE: ("fastdds3.xml", "heartbeat_period"),
    _OLD_VARIABLE: ("fastdds2.xml", "heartbeatPeriod"),
}
PROFILE_VARIABLES = tuple(_PROFILES)
_DEFAULT_REACH = 32
"""How many processes on one machine ROS looks for when discovery is kept to localhost."""
MOST_PROCESSES = 100
"""Fast DDS gives up looking for a free port after so many."""

_PROFILE = """\
<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com">
{transports}  <participant profile_name="wsn_admm" is_default_profile="true">
    <rtps>
{use_transports}{own}      <builtin>
        <discovery_config>
          {pace}
        </discovery_config>
{peers}      </builtin>
    </rtps>
  </participant>
  <!-- A lost message is repaired after 0.2 s, not 3 s. An idle writer sends nothing. -->
  <data_writer profile_name="wsn_admm_writer" is_default_profile="true">
    <times><{heartbeat}><sec>0</sec><nanosec>200000000</nanosec></{heartbeat}></times>
    {sparing}
  </data_writer>
  <data_reader profile_name="wsn_admm_reader" is_default_profile="true">
    {sparing}
  </data_reader>
</profiles>
"""
_STEADY = "<leaseAnnouncement><sec>2</sec></leaseAnnouncement>"
_ONCE = (
    "<leaseAnnouncement><sec>2000000</sec></leaseAnnouncement>"
    "<leaseDuration><sec>DURATION_INFINITY</sec></leaseDuration>"
)
"""An announcement in 23 days, and no peer ever expires. `DiscoveryRelay` does the rest."""
_NO_TYPES = """\
      <propertiesPolicy><properties><property>
        <name>fastdds.type_propagation</name><value>disabled</value>
      </property></properties></propertiesPolicy>
"""
"""Otherwise Fast DDS 3 sends each host that it discovers a description of every type."""
_SMALL_ALLOCATION = (
    "<topic><resourceLimitsQos><allocated_samples>1</allocated_samples></resourceLimitsQos></topic>"
)
"""Allocate samples on demand. The default costs about 50 kB for each endpoint."""
_UDP = """\
  <!-- UDP alone: shared memory is left locked by a process that is killed. -->
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>udp</transport_id>
      <type>UDPv4</type>
      {}
    </transport_descriptor>
  </transport_descriptors>
"""
_ANY_INTERFACE = "<maxInitialPeersRange>8</maxInitialPeersRange>"
_LOOPBACK_ALONE = (
    "<receiveBufferSize>4194304</receiveBufferSize>"
    "<interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>"
)
_USE_UDP = """\
      <userTransports><transport_id>udp</transport_id></userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
"""
_NO_MULTICAST = (
    "        <metatrafficUnicastLocatorList><locator/></metatrafficUnicastLocatorList>\n"
)


def loopback_environment() -> dict[str, str]:
    """Variables that keep DDS on this machine."""
    if os.environ.get("ROS_DISTRO") == "humble":
        return {"ROS_LOCALHOST_ONLY": "1"}
    return {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}


def hello_port(domain: int) -> int:
    """The UDP port for hello packets: the one below those of the domain's participants."""
    return 7409 + 250 * domain


def local_ports(domain: int, first: int = 0, count: int = _DEFAULT_REACH) -> range:
    """Where the processes of a machine listen for announcements."""
    start = hello_port(domain) + 1 + 2 * first
    return range(start, start + 2 * count, 2)


def our_ports(domain: int) -> str:
    """The ports of DDS and of hello packets, in nftables syntax.

    Fast DDS uses the first range besides the domain's own.
    """
    return f"7000-7099, {7400 + 250 * domain}-{min(7649 + 250 * domain, 65535)}"


def is_local() -> bool:
    """Whether the environment keeps DDS on this machine."""
    reach = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE")
    stays = reach in ("LOCALHOST", "OFF") and not os.environ.get("ROS_STATIC_PEERS")
    return stays or os.environ.get("ROS_LOCALHOST_ONLY") == "1"


def mesh_environment(
    folder: Path, addresses: Collection[str], announcement_port: int
) -> dict[str, str]:
    """Write a profile to `folder` that offers only `addresses`, and announces only to that port."""
    own = [f"<address>{address}</address>" for address in sorted(addresses) or ["127.0.0.1"]]
    peers = _locators("metatrafficUnicastLocatorList", own)
    peers += _locators(
        "initialPeersList", [_on_loopback(announcement_port), "<address>127.0.0.1</address>"]
    )
    folder = make_folder(folder.resolve() / "dds")
    offered = _locators("defaultUnicastLocatorList", own) + _NO_TYPES
    _write_profiles(folder, peers, udp=_ANY_INTERFACE, own=offered, pace=_ONCE)
    return profile_setting(folder) | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT"}


def simulation_environment(folder: Path, domain: int, processes: int) -> dict[str, str]:
    """The whole environment of a simulation's processes, with its profile written to `folder`."""
    beyond = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY", *_PROFILES)
    environment = {name: value for name, value in os.environ.items() if name not in beyond}
    # Other programs may hold the first ports, so look further than our own count.
    count = min(processes, MOST_PROCESSES - _DEFAULT_REACH)
    ports = [*map(_on_loopback, local_ports(domain, _DEFAULT_REACH, count))]
    _write_profiles(folder, peers=_locators("initialPeersList", ports))
    environment.setdefault("OPENBLAS_NUM_THREADS", "1")  # messages import numpy, and never use it
    environment.setdefault("MALLOC_ARENA_MAX", "2")  # or each of DDS's threads keeps its own heap
    return environment | profile_setting(folder) | loopback_environment()


def partitions_environment(folder: Path, domain: int, server_port: int) -> dict[str, str]:
    """Write a profile to `folder` that keeps to loopback, and announces only to that port."""
    first = local_ports(domain, _DEFAULT_REACH)[0]  # Fast DDS counts on from one that is taken
    peers = _locators("metatrafficUnicastLocatorList", [_on_loopback(first)])
    peers += _locators("initialPeersList", [_on_loopback(server_port)])
    own = _locators("defaultUnicastLocatorList", [_on_loopback(first + 1)]) + _NO_TYPES
    _write_profiles(folder, peers, udp=_LOOPBACK_ALONE, own=own)
    return profile_setting(folder) | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT"}


def write_host_profiles(
    folder: Path, domain: int, peers: Sequence[str], *, multicast: bool, mesh: bool
) -> None:
    """Write the profiles of a host's folder.

    On a mesh only other ROS programs use them, and they keep those programs off the radio.
    """
    addresses = [f"<address>{peer}</address>" for peer in ("127.0.0.1", *peers)]
    if mesh:
        addresses[1:] = [_on_loopback(hello_port(domain))]
    listed = _NO_MULTICAST + _locators("initialPeersList", addresses)
    udp = _ANY_INTERFACE if multicast or peers else ""
    _write_profiles(folder, listed if peers and not multicast else "", udp=udp)


def profile_setting(folder: Path) -> dict[str, str]:
    """The variable that names the profile in `folder` for the Fast DDS at hand."""
    prefixes = [sys.prefix, *os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)]
    old = any(any(Path(prefix, "lib").glob("libfastrtps.*")) for prefix in prefixes if prefix)
    variable = _OLD_VARIABLE if old else _VARIABLE
    return {variable: str(folder / _PROFILES[variable][0])}


def _on_loopback(port: int) -> str:
    return f"<address>127.0.0.1</address><port>{port}</port>"


def _locators(tag: str, locators: Sequence[str]) -> str:
    lines = [f"          <locator><udpv4>{locator}</udpv4></locator>\n" for locator in locators]
    return f"        <{tag}>\n{''.join(lines)}        </{tag}>\n" if lines else ""


def _write_profiles(
    folder: Path, peers: str, *, udp: str = "", own: str = "", pace: str = _STEADY
) -> None:
    for name, heartbeat in _PROFILES.values():
        text = _PROFILE.format(
            transports=udp and _UDP.format(udp),
            use_transports=udp and _USE_UDP,
            peers=peers,
            own=own,
            pace=pace,
            heartbeat=heartbeat,
            sparing=_SMALL_ALLOCATION,
        )
        write_atomically(folder / name, text)
