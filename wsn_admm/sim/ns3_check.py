"""An outside check of a lifetime: `air.cc` sends packets by the shares over ns-3's 802.15.4 MAC.

ns-3 counts each node's bytes and frames. Their energy, and the idle power, come from our model.
"""

import math
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from wsn_admm.algorithms.route_evaluation import Shares
from wsn_admm.base.errors import InputError, RunError
from wsn_admm.network.building.radio_choice import DEFAULT_PAYLOAD_BYTES
from wsn_admm.network.radio.costs import Radio
from wsn_admm.network.radio.macs import LONGEST_FRAME_BYTES
from wsn_admm.network.view import Neighbour, Views, sink_of

OVERHEAD_BYTES, ACK_BYTES = 17, 11
"""The sizes in ns-3. If a radio's frames have more overhead, the payload is padded to match."""
_LIBRARIES = ("-lns3-lr-wpan", "-lns3-spectrum", "-lns3-network", "-lns3-core")
_HEADER = "#include <ns3/lr-wpan-net-device.h>"


@dataclass(frozen=True)
class Ns3Result:
    """The lifetime that one run of ns-3 implies, and how many packets were made and delivered."""

    lifetime_s: float
    sensor: str
    """The first to die."""
    made: int
    delivered: int


def why_unavailable() -> str | None:
    """Why `air.cc` cannot be compiled on this machine, or None if it can."""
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


def on_air(
    program: Path, views: Views, shares: Shares, packets: int = 300, seed: int = 1
) -> Ns3Result:
    """Run at the true rates, until the sensors have made `packets` each on average."""
    radio, index = radio_of(views), {name: i for i, name in enumerate(views)}
    payload = radio.payload_bytes or DEFAULT_PAYLOAD_BYTES
    packets_per_s = [view.rate_bps / (8 * payload) for view in views.values()]
    seconds = packets * sum(rate > 0 for rate in packets_per_s) / sum(packets_per_s)
    links = [
        (name, end)
        for name, view in views.items()
        for end in view.neighbours
        if not (view.is_exit and views[end.id].is_exit)
    ]
    given = [  # the top of air.cc describes its input and its output
        (seconds, seed, round(payload + max(radio.overhead_bytes - OVERHEAD_BYTES, 0)), len(views)),
        *zip((int(view.is_exit) for view in views.values()), packets_per_s, strict=True),
        (len(links),),
        *((index[a], index[b.id], b.pdr, shares.get(a, {}).get(b.id, 0.0)) for a, b in links),
    ]
    text = _run([str(program)], "\n".join(" ".join(map(str, row)) for row in given), "ns-3 failed")
    rows = [tuple(map(int, line.split())) for line in text.splitlines()]
    spent_j = _spent_j(radio, views, links, rows)
    power_w = {name: view.idle_w + spent_j[name] / seconds for name, view in views.items()}
    lifetime_s, sensor = min(
        (views[name].energy_j / watts if watts else math.inf, name)
        for name, watts in power_w.items()
    )
    made, delivered = (sum(row[column] for row in rows[: len(views)]) for column in (3, 4))
    return Ns3Result(lifetime_s, sensor, made, delivered)


def _spent_j(
    radio: Radio, views: Views, links: list[tuple[str, Neighbour]], rows: list[tuple[int, ...]]
) -> dict[str, float]:
    """Each node's radio energy, from ns-3's counts: a row for each node, then for each link."""
    spent_j = {}
    for name, (received, frames, overheard, _, _) in zip(views, rows[: len(views)], strict=True):
        bits_j = 8 * (received * radio.receive_j_per_bit + overheard * radio.overhear_j_per_bit)
        spent_j[name] = bits_j + frames * radio.receive_j_per_frame
    for (name, end), (sent, frames) in zip(links, rows[len(views) :], strict=True):
        spent_j[name] += 8 * sent * _one_attempt(radio, end) + frames * radio.send_j_per_frame
    return spent_j


def _one_attempt(radio: Radio, end: Neighbour) -> float:
    """The joules to send a bit once, without retries.

    With an amplifier this depends on the link's length. The view does not hold that, so the cost is
    worked back from the link's cost for each delivered bit.
    """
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
