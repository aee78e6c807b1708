"""An outside check of a lifetime: `air.cc` sends packets by the shares over ns-3's 802.15.4 MAC.

ns-3 counts each node's bytes and frames. Only their prices, and the idle power, are ours.
"""

import math
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from wsn_admm.algorithms.routing import Shares
from wsn_admm.base.errors import InputError, RunError
from wsn_admm.network.building.radio_choice import DEFAULT_PAYLOAD_BYTES
from wsn_admm.network.radio.costs import Radio
from wsn_admm.network.radio.macs import LONGEST_FRAME_BYTES
from wsn_admm.network.view import Neighbour, Views, sink_of

OVERHEAD_BYTES, ACK_BYTES = 17, 11
"""Those of ns-3's frames. A larger overhead is made up with padding."""
_LIBRARIES = ("-lns3-lr-wpan", "-lns3-spectrum", "-lns3-network", "-lns3-core")
_HEADER = "#include <ns3/lr-wpan-net-device.h>"


@dataclass(frozen=True)
class Aired:
    """What one run of ns-3 comes to."""

    lifetime_s: float
    sensor: str
    """The first to die."""
    made: int
    delivered: int


def why_unavailable() -> str | None:
    """None if the program can be built here."""
    if shutil.which("g++"):
        probe = ["g++", "-std=c++17", "-E", "-x", "c++", "-"]
        if not subprocess.run(
            probe, input=_HEADER, capture_output=True, text=True, check=False
        ).returncode:
            return None
    return "this needs g++ and ns-3; on Debian 12, install the packages g++ and libns3-dev"


@contextmanager
def built() -> Iterator[Path]:
    """Compile the program into a temporary folder. That takes a few seconds."""
    if reason := why_unavailable():
        raise RunError(reason)
    with tempfile.TemporaryDirectory(prefix="wsn-admm-") as folder:
        program, source = Path(folder, "air"), Path(__file__).with_name("air.cc")
        command = ["g++", "-std=c++17", "-O1", str(source), "-o", str(program), *_LIBRARIES]
        _run(command, "", "the check, which is written for ns-3.37, does not compile")
        yield program


def radio_of(views: Views) -> Radio:
    """The network's radio, if ns-3 can send its frames."""
    radio = sink_of(views).radio if views else None
    if radio is None:
        raise InputError("the result does not say what its radio is; run its network again")
    frame_bytes = (radio.payload_bytes or 0) + max(radio.overhead_bytes, OVERHEAD_BYTES)
    if frame_bytes > LONGEST_FRAME_BYTES:
        raise InputError(
            f"its frames have {frame_bytes:g} bytes, and those of IEEE 802.15.4 at most "
            f"{LONGEST_FRAME_BYTES}; run it again with a lower --payload-bytes"
        )
    if not any(view.rate_bps for view in views.values()):
        raise InputError("no sensor of the result makes any data")
    return radio


def on_air(program: Path, views: Views, shares: Shares, packets: int = 300, seed: int = 1) -> Aired:
    """Run at the true rates, until the sensors have made `packets` each on average."""
    radio, index = radio_of(views), {name: i for i, name in enumerate(views)}
    payload = radio.payload_bytes or DEFAULT_PAYLOAD_BYTES
    paces = [view.rate_bps / (8 * payload) for view in views.values()]
    seconds = packets * sum(pace > 0 for pace in paces) / sum(paces)
    links = [
        (name, end)
        for name, view in views.items()
        for end in view.neighbours
        if not (view.is_exit and views[end.id].is_exit)
    ]
    given = [
        (seconds, seed, round(payload + max(radio.overhead_bytes - OVERHEAD_BYTES, 0)), len(views)),
        *((int(view.is_exit), pace) for view, pace in zip(views.values(), paces, strict=True)),
        (len(links),),
        *((index[a], index[b.id], b.pdr, shares.get(a, {}).get(b.id, 0.0)) for a, b in links),
    ]
    text = _run([str(program)], "\n".join(" ".join(map(str, row)) for row in given), "ns-3 failed")
    rows = [tuple(map(int, line.split())) for line in text.splitlines()]
    at_nodes, spent_j = rows[: len(views)], {}
    for name, (received, frames, overheard, _, _) in zip(views, at_nodes, strict=True):
        bits_j = 8 * (received * radio.receive_j_per_bit + overheard * radio.overhear_j_per_bit)
        spent_j[name] = bits_j + frames * radio.receive_j_per_frame
    for (name, end), (sent, frames) in zip(links, rows[len(views) :], strict=True):
        spent_j[name] += 8 * sent * _one_attempt(radio, end) + frames * radio.send_j_per_frame
    power_w = {name: view.idle_w + spent_j[name] / seconds for name, view in views.items()}
    lifetime_s, sensor = min(
        (views[name].energy_j / watts if watts else math.inf, name)
        for name, watts in power_w.items()
    )
    return Aired(lifetime_s, sensor, *(sum(row[column] for row in at_nodes) for column in (3, 4)))


def _one_attempt(radio: Radio, end: Neighbour) -> float:
    """The cost of a bit sent once. It may depend on a length that the view does not hold."""
    if not radio.amplifier_j_per_bit_m2:
        return radio.electronics_j_per_bit
    without_sending, _ = radio.link_costs(0.0, end.pdr, end.reverse_pdr)
    frame_bits = radio.exchange(end.pdr, end.reverse_pdr).frame_bits
    return (end.send_j_per_bit - without_sending) / frame_bits


def _run(command: list[str], text: str, failure: str) -> str:
    done = subprocess.run(command, input=text, capture_output=True, text=True, check=False)
    if done.returncode:
        lines = done.stderr.splitlines() or [f"exit status {done.returncode}"]
        raise RunError(f"{failure}: {next((s for s in lines if 'error' in s), lines[0])}")
    return done.stdout
