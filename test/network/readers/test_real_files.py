"""Published files, which are kept outside the repository."""

from pathlib import Path

import pytest

from wsn_admm.algorithms.central.optimum import solve_central
from wsn_admm.algorithms.route_evaluation import evaluate
from wsn_admm.network.loading import load
from wsn_admm.network.writing import to_yaml

FOLDER = Path(__file__).resolve().parents[4] / "shared" / "networks"

pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="../shared/networks is absent")


@pytest.mark.parametrize(
    ("name", "nodes", "options"),
    [
        ("intel_mote_locs_xy_crlf.txt", 54, {"sink": 1, "range": 8}),
        ("iotlab_strasbourg_20160428.json", 314, {"sink": "wsn430-1", "range": 2}),
        ("grenoble.k7.gz", 50, {"sink": 0}),
        ("evalab_1.k7.gz", 34, {"sink": 1}),
        ("cooja_dgrm_sics_testbed.csc", 25, {"sink": 1}),
        ("aot_chicago_nodes.csv", 126, {"sink": "001e0610ba46", "range": 6000}),
        ("melbourne_pedestrian_sensors.geojson", 91, {"sink": 16, "range": 2000}),
        ("ns2_scen-670x670-50-600-20-0", 50, {"sink": 0, "range": 250}),
        ("netjson_ninux.json", 141, {"sink": "172.16.146.6", "drop_unreachable": True}),
        ("tossim_special-topo.txt", 6, {"sink": 0}),
        ("wrsn_u40.txt", 40, {"sink": 1, "range": 300, "columns": "x,y,-,energy"}),
    ],
)
def test_a_real_file_solves_and_converts(read, name, nodes, options):
    network = load(FOLDER / name, **options)
    views = network.views()
    solution = solve_central(views)
    assert len(views) == nodes
    assert evaluate(views, solution.shares).lifetime_s == pytest.approx(solution.upper_bound_s)
    assert read(to_yaml(network)) == network


def test_the_reference_lifetimes_are_met(read):
    lines = (FOLDER / "README.md").read_text().splitlines()
    rows = [line.strip("|").split("|") for line in lines if line.startswith("| ")][1:]
    assert rows
    for row in rows:
        name, sink, reach, nodes, links, *lifetimes = (cell.strip() for cell in row)
        for radio, expected in zip(("paper", "first-order"), lifetimes, strict=True):
            range_m = None if "file" in reach else reach
            network = load(FOLDER / name, sink=sink, range=range_m, radio=radio)
            assert (len(network.nodes), len(network.links)) == (int(nodes), int(links))
            views = network.views()
            lifetime_s = evaluate(views, solve_central(views).shares).lifetime_s
            assert lifetime_s == pytest.approx(float(expected), rel=1e-6)
            assert read(to_yaml(network)) == network
