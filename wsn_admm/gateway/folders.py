"""Writes one folder for each gateway."""

import zlib
from collections.abc import Sequence
from pathlib import Path

from wsn_admm.base.errors import InputError
from wsn_admm.base.files import make_folder, write_atomically
from wsn_admm.base.settings import PlanSettings, ServiceSettings
from wsn_admm.gateway.hosts import Host
from wsn_admm.gateway.policy import enclave, policy
from wsn_admm.gateway.site_settings import SiteSettings
from wsn_admm.network.model import Network
from wsn_admm.network.view import Views
from wsn_admm.protocol.methods import method_for
from wsn_admm.results.collector import Run
from wsn_admm.ros.bundle import FILE, Bundle, Hosted, Mesh, Peer
from wsn_admm.ros.dds import write_gateway_settings

_UNIT = """\
[Unit]
Description=wsn_admm gateway {host}
Wants=network-online.target
After=network-online.target
StartLimitIntervalSec=0

[Service]
ExecStart={prefix}/venv/bin/wsn-admm gateway {prefix}/{host} --state %S/wsn-admm-{host} \\
    --ros-args --enclave {enclave}
Environment=ROS_HOME=%S/wsn-admm-{host}
DynamicUser=yes
StateDirectory=wsn-admm-{host}
Restart=always
RestartSec=2
# Status 2 means bad input, which starting again cannot mend.
RestartPreventExitStatus=2

[Install]
WantedBy=multi-user.target
"""


def make_bundles(
    network: Network,
    hosts: Sequence[Host],
    plan: PlanSettings,
    service: ServiceSettings,
    site: SiteSettings,
) -> list[Bundle]:
    """Split the network. The default number survives adding and removing sensors."""
    method_for(plan)
    views, number = network.views(), site.network_number
    if number is None:
        number = zlib.crc32(f"{site.namespace} {network.sink}".encode()) // 2
    run = Run("ros", plan.algorithm, tuple(views), persistent=True, dropped=network.unreachable)
    bundles = [
        Bundle(
            host.name,
            site.namespace,
            number,
            tuple(Hosted.of(views, name) for name in host.node_ids),
            plan,
            service,
            run if network.sink in host.node_ids else None,
            mesh=_place_on_mesh(host, hosts, views) if site.mesh else None,
        )
        for host in hosts
    ]
    names: dict[str, str] = {}
    for bundle in bundles:
        if (other := names.setdefault(enclave(bundle).lower(), bundle.host)) != bundle.host:
            raise InputError(f"the hosts {other} and {bundle.host} have too similar names")
    return bundles


def _place_on_mesh(host: Host, hosts: Sequence[Host], views: Views) -> Mesh:
    near = {n.id for name in host.node_ids for n in views[name].neighbours}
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
            raise InputError(f"{folder} holds other files, and is no gateway's folder")
    for bundle in bundles:
        folder = make_folder(root / bundle.host)
        peers = list(dict.fromkeys(host.address for host in hosts if host.address))
        bundle.save(folder)
        write_gateway_settings(folder, site.domain, peers, multicast=site.multicast, mesh=site.mesh)
        write_atomically(folder / "policy.xml", policy(bundle))
        unit = _UNIT.format(host=bundle.host, prefix=site.prefix, enclave=enclave(bundle))
        write_atomically(folder / f"wsn-admm-{bundle.host}.service", unit)
