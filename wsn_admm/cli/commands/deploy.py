"""Write one folder for each host, from a network and a list of hosts."""

import argparse
import sys
from pathlib import Path

from wsn_admm.base.errors import InputError
from wsn_admm.base.settings import PlanSettings, ServiceSettings
from wsn_admm.cli.arguments import add_network, add_settings, print_notes, read_network
from wsn_admm.cli.help import USUAL_NETWORK
from wsn_admm.host.deploy.site_settings import SiteSettings

USUAL_OPTIONS = (
    *USUAL_NETWORK,
    "--hosts",
    "--output",
    "--mesh",
    "--forward",
    "--namespace",
    "--domain",
    "--reports",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_network(parser)
    parser.add_argument(
        "-o", "--output", metavar="DIR", type=Path, required=True, help="where the folders go"
    )
    parser.add_argument(
        "--hosts",
        metavar="FILE",
        type=Path,
        help="YAML that gives each host its nodes and address (default: one host, `gateway`)",
    )
    add_settings(parser, SiteSettings, "site")
    add_settings(parser, PlanSettings, "planning")
    add_settings(parser, ServiceSettings, "staying up")


def main(arguments: argparse.Namespace) -> int:
    """Check everything, then write."""
    from wsn_admm.host.deploy.folders import make_bundles, write_folders
    from wsn_admm.host.deploy.hosts_file import Host, assign
    from wsn_admm.ros.bundle import FILE

    values, root = vars(arguments), arguments.output
    site, plan = SiteSettings.pick(values), PlanSettings.pick(values)
    service, network = ServiceSettings.pick(values), read_network(arguments, fixed=True)
    views = network.views()
    hosts = [Host("gateway", None, tuple(views))]
    if arguments.hosts:
        try:
            hosts = assign(arguments.hosts.read_bytes(), str(arguments.hosts), views)
        except OSError as error:
            raise InputError(f"cannot read {arguments.hosts}: {error.strerror}") from error
    bundles = make_bundles(network, hosts, plan, service, site)
    write_folders(root, bundles, hosts, site)
    for host in hosts:
        role = ", the sink among them" if network.sink in host.node_ids else ""
        print(f"{root / host.name}: {len(host.node_ids)} nodes{role}")
    print(f"network number {bundles[0].network}; start each with: wsn-admm gateway FOLDER")
    if not (site.multicast or hosts[0].address):
        print_notes("with no addresses and no --multicast, DDS stays on one machine")
    elif not site.mesh:
        print_notes(
            "the hosts' traffic is not charged; if it goes by the sensors' radios, use --mesh"
        )
    if site.keystore:
        print_notes(
            f"the keystore's domain must match: make its keys with ROS_DOMAIN_ID={site.domain}"
        )
    if hidden := [
        p
        for p in (site.prefix, site.keystore, site.setup)
        if p and p.startswith(("/home/", "/root/"))
    ]:
        print_notes(f"the unit's dynamic user cannot enter a home folder, such as {hidden[0]}")
    for stale in sorted({f.parent.name for f in root.glob(f"*/{FILE}")} - {h.name for h in hosts}):
        print_notes(f"{root / stale} is from another deployment; do not start it")
    if site.mesh:
        from wsn_admm.host.deploy.overhead_forecast import forecast

        expected = forecast(views, bundles[0])
        print(expected.text())
        if warning := expected.warning():
            print(f"warning: {warning}", file=sys.stderr)
    return 0
