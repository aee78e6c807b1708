"""The reported lifetime against ns-3's IEEE 802.15.4 MAC. `make bench ARGS=air` runs more."""

import pytest
from sites import layout
from tools import unavailable

from wsn_admm import generate, save_result, solve
from wsn_admm.algorithms.central.heuristics import min_etx
from wsn_admm.cli.main import main
from wsn_admm.sim import ns3_check


@pytest.fixture(scope="module")
def program():
    if reason := ns3_check.why_unavailable():
        unavailable(reason)
    with ns3_check.built() as path:
        yield path


@pytest.mark.parametrize(
    ("seed", "overhearing", "lossy", "within"),
    [(1, 0, False, 0.03), (3, 1, False, 0.03), (3, 0, True, 0.1), (5, 1, True, 0.1)],
)
@pytest.mark.long
def test_the_lifetime_comes_true_and_beats_the_tree(program, seed, overhearing, lossy, within):
    result = solve(layout(seed, overhearing, lossy=lossy), engine="sim")
    ours, tree = (
        ns3_check.on_air(program, result.network, shares, packets=150)
        for shares in (result.shares(), min_etx(result.network).shares)
    )
    assert ours.delivered == ours.made > 0
    assert result.lifetime_s == pytest.approx(ours.lifetime_s, rel=within)
    assert ours.lifetime_s >= 0.98 * tree.lifetime_s


@pytest.mark.parametrize(
    "options",
    [
        {"radio": "first-order", "overhead_bytes": 29, "ack_bytes": 11, "overhearing": 0.5},
        {"radio": "cc2650", "mac": "lpl"},
    ],
)
def test_other_radios_and_frames_are_priced_alike(program, options):
    result = solve(generate("disk", 10, 2, rate=20, **options), algorithm="central")
    aired = ns3_check.on_air(program, result.network, result.shares())
    assert result.lifetime_s == pytest.approx(aired.lifetime_s, rel=0.03)


@pytest.mark.usefixtures("program")
def test_the_command_shows_up_a_model_without_frames(tmp_path, capsys):
    network = generate("disk", 10, 2, radio="cc2420", rate=20)
    save_result(solve(network, algorithm="central"), tmp_path / "r.json")
    assert main(["ns3", str(tmp_path / "r.json"), "--packets=100"]) == 0
    outcome = capsys.readouterr()
    error = float(outcome.out.split("%")[0].split()[-1])
    assert error == pytest.approx(100 * (17 + 11) / 50, abs=5)
    assert "the result counts 0 and 0" in outcome.err


def test_frames_that_no_radio_could_send_are_refused(tmp_path, capsys):
    network = generate("disk", 3, payload_bytes=500, overhead_bytes=17)
    save_result(solve(network, algorithm="min-etx"), tmp_path / "r.json")
    assert main(["ns3", str(tmp_path / "r.json")]) == 2
    assert "--payload-bytes" in capsys.readouterr().err
