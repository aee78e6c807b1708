"""Writes one folder for each host: its bundle, DDS settings, security policy and systemd unit."""

import zlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from wsn_admm.base.errors import InputError
from wsn_admm.base.files import make_folder, write_atomically
from wsn_admm.base.settings import PlanSettings, ServiceSettings
from wsn_admm.host.deploy.hosts_file import Host
from wsn_admm.host.deploy.security_policy import enclave, policy
from wsn_admm.host.deploy.site_settings import SiteSettings
from wsn_admm.network.model import Network
from wsn_admm.network.view import Views, sink_of
from wsn_admm.protocol.methods import method_for
from wsn_admm.report.text.wording import count
from wsn_admm.results.from_topics import Run
from wsn_admm.ros.bundle import FILE, Bundle, Forward, Mesh, Peer, hosted_nodes
from wsn_admm.ros.dds.host_dds_env import Keys, renewed, save_environment
from wsn_admm.ros.dds.profiles import write_host_profiles

_UNIT = """\
[Unit]
Description=wsn_admm gateway {host}
Wants=network-online.target
After=network-online.target
StartLimitIntervalSec=0

[Service]
ExecStart={start} gateway {prefix}/{host} --state %S/wsn-admm-{host} \\
    --ros-args --enclave {enclave}
Environment=ROS_HOME=%S/wsn-admm-{host}
DynamicUser=yes
{rights}StateDirectory=wsn-admm-{host}
Restart=always
RestartSec=2
# Status 2 means bad input, which starting again cannot mend.
RestartPreventExitStatus=2

[Install]
WantedBy=multi-user.target
"""
_RIGHTS = "AmbientCapabilities=CAP_NET_ADMIN\nCapabilityBoundingSet=CAP_NET_ADMIN\n"


def make_bundles(
    network: Network,
    hosts: Sequence[Host],
    plan: PlanSettings,
    service: ServiceSettings,
    site: SiteSettings,
) -> list[Bundle]:
    """Split the network into one bundle for each host.

    The default network number depends only on the namespace and the sink, so it stays the same when
    sensors are added or removed.
    """
    method_for(plan)
    views, number = network.views(), site.network_number
    if number is None:
        number = zlib.crc32(f"{site.namespace} {network.sink}".encode()) // 2
    run = Run("ros", plan.algorithm, tuple(views), persistent=True, dropped=network.unreachable)
    radio = {name: address for host in hosts for name, address in host.radio_addresses.items()}
    _check_fit(hosts, views, service, site)
    nodes = hosted_nodes(views)
    bundles = [
        Bundle(
            host.name,
            site.namespace,
            number,
            tuple(nodes[name] for name in host.node_ids),
            plan,
            service,
            run if network.sink in host.node_ids else None,
            mesh=_mesh(host, hosts, views) if site.mesh else None,
            forward=_forward(host, hosts, views) if site.forward else None,
            radio_addresses={n: radio[n] for n in _with_neighbours(host, views) if n in radio},
        )
        for host in hosts
    ]
    names: dict[str, str] = {}
    for bundle in bundles:
        if (other := names.setdefault(enclave(bundle).lower(), bundle.host)) != bundle.host:
            raise InputError(f"the hosts {other} and {bundle.host} have too similar names")
    return bundles


def _check_fit(
    hosts: Sequence[Host], views: Views, service: ServiceSettings, site: SiteSettings
) -> None:
    addresses = Counter(a for host in hosts for a in (host.address, host.address6) if a)
    if (site.mesh or site.forward) and (twice := [a for a, n in addresses.items() if n > 1]):
        raise InputError(f"two hosts have the address {twice[0]}")
    for host in hosts:
        if site.forward and (len(host.node_ids) > 1 or not host.address):
            raise InputError(
                "--forward needs a hosts file in which each node is a host with an address, and "
                f"{host.name} has {count(len(host.node_ids), 'node') if host.address else 'none'}"
            )
        if service.battery and sum(views[name].has_battery for name in host.node_ids) > 1:
            raise InputError(f"--battery is the host's own, and {host.name} runs several sensors")


def _with_neighbours(host: Host, views: Views) -> list[str]:
    near = (n.id for name in host.node_ids for n in views[name].neighbours)
    return list(dict.fromkeys((*host.node_ids, *near)))


def _forward(host: Host, hosts: Sequence[Host], views: Views) -> Forward:
    sink = sink_of(views).id
    known = {*views} if sink in host.node_ids else {sink, *_with_neighbours(host, views)}
    addresses = {h.node_ids[0]: tuple(filter(None, (h.address, h.address6))) for h in hosts}
    return Forward(sink, {name: own for name, own in addresses.items() if name in known})


def _mesh(host: Host, hosts: Sequence[Host], views: Views) -> Mesh:
    near = set(_with_neighbours(host, views))
    peers = (
        Peer(other.name, other.address, tuple(name for name in other.node_ids if name in near))
        for other in hosts
        if other.address and other is not host and not near.isdisjoint(other.node_ids)
    )
    return Mesh(host.address, tuple(peers))


def write_folders(
    root: Path, bundles: Sequence[Bundle], hosts: Sequence[Host], site: SiteSettings
) -> None:
    """Write or renew each folder. Saved state in it is left alone, and nothing is removed."""
    for folder in (root / bundle.host for bundle in bundles):
        if any(folder.glob("*")) and not (folder / FILE).exists():
            raise InputError(f"{folder} holds other files, and is no host's folder")
    peers = list(dict.fromkeys(host.address for host in hosts if host.address))
    reach = "SUBNET" if site.multicast else "SYSTEM_DEFAULT" if peers else "LOCALHOST"
    settings = [
        renewed(
            root / b.host,
            site.domain,
            reach,
            Keys(site.keystore, enclave(b)) if site.keystore else None,
        )
        for b in bundles
    ]
    for bundle, text in zip(bundles, settings, strict=True):
        folder = make_folder(root / bundle.host)
        bundle.save(folder)
        save_environment(folder, text)
        write_host_profiles(folder, site.domain, peers, multicast=site.multicast, mesh=site.mesh)
        write_atomically(folder / "policy.xml", policy(bundle))
        write_atomically(folder / f"wsn-admm-{bundle.host}.service", _systemd_unit(bundle, site))


def _systemd_unit(bundle: Bundle, site: SiteSettings) -> str:
    start = f"{site.prefix}/venv/bin/wsn-admm"
    if site.setup:
        start = f"/bin/sh -c '. {site.setup} && exec wsn-admm \"$$@\"' sh"
    return _UNIT.format(
        host=bundle.host,
        prefix=site.prefix,
        enclave=enclave(bundle),
        rights=_RIGHTS if bundle.forward else "",
        start=start,
    )
