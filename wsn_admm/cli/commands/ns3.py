"""Check a result's lifetime on the IEEE 802.15.4 MAC of the simulator ns-3."""

import argparse
from dataclasses import dataclass

from wsn_admm.base.declare import Declared, integer, setting
from wsn_admm.base.errors import InputError
from wsn_admm.cli.arguments import add_settings, print_notes


@dataclass(frozen=True)
class Ns3Settings(Declared):
    """How long ns-3 runs."""

    packets: int = setting(300, integer(1), "how many packets a sensor makes, on average", "N")
    seed: int = setting(1, integer(1, 2**31 - 1), "the same seed gives the same run", "S")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("source", metavar="RESULT", help="a result file (run --output)")
    add_settings(parser, Ns3Settings)


def main(arguments: argparse.Namespace) -> int:
    """Print the lifetimes. The status is 1 if the channel could not carry the traffic."""
    from wsn_admm.algorithms.central.heuristics import min_etx
    from wsn_admm.network.stop_networks import require_fixed
    from wsn_admm.report.text.wording import duration
    from wsn_admm.results.result import require_network
    from wsn_admm.results.result_file import load_result
    from wsn_admm.sim import ns3_check

    settings, result = Ns3Settings.pick(vars(arguments)), load_result(arguments.source)
    require_network(result)
    require_fixed(result.network, "the check in ns-3")
    views, radio = result.network, ns3_check.radio_of(result.network)
    if result.lifetime_s is None:
        raise InputError("these routes drain no battery")
    if radio.overhead_bytes < ns3_check.OVERHEAD_BYTES or radio.ack_bytes != ns3_check.ACK_BYTES:
        print_notes(
            f"ns-3 has {ns3_check.OVERHEAD_BYTES}+ bytes of overhead and "
            f"{ns3_check.ACK_BYTES} in an ACK; "
            f"the result counts {radio.overhead_bytes:g} and {radio.ack_bytes:g}"
        )
    if radio.listen_w:
        print_notes("ns-3 checks the frames on the air; listening and waiting are the model's")
    with ns3_check.built() as program:
        ours, tree = (
            ns3_check.on_air(program, views, shares, settings.packets, settings.seed)
            for shares in (result.shares(), min_etx(views).shares)
        )
    error = result.lifetime_s / ours.lifetime_s - 1
    print(f"Reported      {duration(result.lifetime_s)}, {error:+.1%} against ns-3")
    print(f"In ns-3       {duration(ours.lifetime_s)}, when {ours.sensor} runs out")
    gain, tree_lasts = ours.lifetime_s / tree.lifetime_s, duration(tree.lifetime_s)
    print(f"Against RPL   {gain:.2f} times that of the min-etx tree in ns-3 ({tree_lasts})")
    print(f"Delivered     {ours.delivered:,} of {ours.made:,} packets")
    if ours.delivered < ours.made:
        print_notes("the channel cannot carry this traffic, so no lifetime holds")
    return int(ours.delivered < ours.made)
