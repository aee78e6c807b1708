"""What `wsn-admm deploy` writes, and what it refuses."""

import fnmatch
import json
from xml.etree import ElementTree

import pytest

from wsn_admm import InputError, generate
from wsn_admm.base import topics
from wsn_admm.base.settings import PlanSettings
from wsn_admm.cli.main import main
from wsn_admm.host.deploy.hosts_file import assign
from wsn_admm.network.writing import to_yaml
from wsn_admm.protocol.events import TreeOpened
from wsn_admm.ros.bundle import hosted_nodes, load_bundle
from wsn_admm.ros.dds.host_dds_env import folder_environment
from wsn_admm.sim.event_simulator import Simulation

NETWORK = generate("line", 6, radio="cc2650", mac="lpl", self_discharge=0.02)
HOSTS = """
hosts:
  far: {address: 192.0.2.2, nodes: "*"}
  base: {address: 192.0.2.1, nodes: [sink, 1]}
"""


def deploy(folder, *options):
    (folder / "n.yaml").write_text(to_yaml(NETWORK))
    (folder / "h.yaml").write_text(HOSTS)
    return main(["deploy", str(folder / "n.yaml"), "-o", str(folder), *map(str, options)])


def test_a_folder_holds_its_own_nodes_and_no_others(tmp_path):
    assert deploy(tmp_path, "--hosts", tmp_path / "h.yaml", "--gap", "0.002") == 0
    base, far, views = (
        load_bundle(tmp_path / "base"),
        load_bundle(tmp_path / "far"),
        NETWORK.views(),
    )
    assert [node.view for node in base.nodes] == [views["sink"], views["1"]]
    assert [node.view for node in far.nodes] == [views[name] for name in "23456"]
    assert (far.run, far.plan.gap, far.network) == (None, 0.002, base.network)
    assert "192.0.2.1" in (tmp_path / "far/fastdds3.xml").read_text()
    assert "/opt/wsn_admm/far" in (tmp_path / "far/wsn-admm-far.service").read_text()


def test_dds_leaves_the_machine_only_when_asked(tmp_path):
    for options, reach in (((), "LOCALHOST"), (["--multicast"], "SUBNET")):
        assert deploy(tmp_path, *options) == 0
        assert folder_environment(tmp_path / "gateway")["ROS_AUTOMATIC_DISCOVERY_RANGE"] == reach


def test_the_policy_lets_a_host_publish_its_own_topics_only(tmp_path):
    deploy(tmp_path, "--hosts", tmp_path / "h.yaml")
    for host, own in (("base", {"sink", "1"}), ("far", set("23456"))):
        policy = ElementTree.parse(tmp_path / host / "policy.xml")

        def may(action, topic, policy=policy):
            rules = policy.findall(f".//topics[@{action}='ALLOW']/topic")
            return any(fnmatch.fnmatchcase(topic, rule.text) for rule in rules)

        assert may("publish", "result") == (host == "base")
        for name, view in NETWORK.views().items():
            assert may("publish", topics.own(name, "routes")) == (name in own)
            for n in view.neighbours:
                assert may("publish", topics.edge(name, n.id)) == (name in own)
                assert may("subscribe", topics.edge(n.id, name)) == (name in own)


def test_deploying_again_keeps_state_and_spares_other_folders(tmp_path, capsys):
    deploy(tmp_path)
    (tmp_path / "gateway/state").mkdir()
    (tmp_path / "gateway/state/kept").touch()
    assert deploy(tmp_path) == 0
    assert (tmp_path / "gateway/state/kept").exists()
    (tmp_path / "far").mkdir()
    (tmp_path / "far/dds.env").write_text("mine")
    assert deploy(tmp_path, "--hosts", tmp_path / "h.yaml") == 2
    assert "holds other files" in capsys.readouterr().err
    assert (tmp_path / "far/dds.env").read_text() == "mine"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hosts: {a: [sink]}", "no host runs 1, 2"),
        ("hosts: {a: ['*', 1], b: [1]}", "on both a and b"),
        ("hosts: {a: ['*', snik]}", "did you mean 'sink'"),
        ("hosts: {a: '*', b: '*'}", "left with no nodes"),
        ("hosts: {a: [1], a: '*'}", "'a' is already given"),
        ("hosts: {../a: '*'}", "becomes a folder"),
        ("hosts: {a: {nodes: '*', adress: 192.0.2.1}}", "did you mean 'address'"),
        ("hosts: {a: {nodes: '*', address: '<x>'}}", "must be IPv4"),
        ("hosts: {a: {nodes: '*', address: 192.0.2.1}, b: [1]}", "b has no address"),
        ("hosts: {a: {nodes: '*', address6: 'fe80::1'}}", "not link-local"),
        ("hosts: {a: {nodes: '*', address6: 'fd00::1'}, b: [1]}", "b has no address6"),
        ("hosts: {a: '*'}\nradio_addresses: {snik: 1}", "did you mean 'sink'"),
        ("hosts: {a: '*'}\nradio_addresses: {1: 0x1, 2: 0x1}", "both have 0x1"),
        ("hosts: {a: '*'}\nradio_addresses: {1: a b}", "one word"),
        ("version: 2\nhosts: {a: '*'}", "version '2'"),
        ("hosts: [a]", "must map"),
        ("", "'hosts' is missing"),
        ("hosts: {a: *}", "line 1"),
    ],
)
def test_a_bad_hosts_file_names_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        assign(text.encode(), "h.yaml", NETWORK.views())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda d: d.update(version=2), "version 2"),
        (lambda d: d["nodes"][1].update(energy_j=-1), "energy_j must be"),
        (lambda d: d["nodes"][1].pop("links"), "'links' is missing"),
        (lambda d: d["plan"].update(gpa=1), "did you mean 'gap'"),
    ],
)
def test_a_damaged_bundle_names_its_cause(tmp_path, capsys, change, cause):
    deploy(tmp_path)
    path = tmp_path / "gateway/gateway.json"
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))
    assert main(["gateway", str(path.parent)]) == 2
    assert cause in capsys.readouterr().err


def test_a_mesh_folder_names_only_its_neighbours_and_deploy_forecasts_the_overhead(
    tmp_path, capsys
):
    hosts = {
        f"h{n}": {"address": f"192.0.2.{n + 1}", "nodes": [str(n or "sink")]} for n in range(7)
    }
    (tmp_path / "each.yaml").write_text(json.dumps({"hosts": hosts}))
    (tmp_path / "grid.yaml").write_text(to_yaml(generate("grid", 6, range=21)))
    command = ["deploy", f"{tmp_path}/grid.yaml", "--hosts", f"{tmp_path}/each.yaml", "--mesh"]
    assert main([*command, "-o", str(tmp_path)]) == 0
    said = capsys.readouterr()
    assert "overhead: 0.252 bit/s" in said.out
    assert "warning" not in said.err
    assert {peer.host for peer in load_bundle(tmp_path / "h0").mesh.peers} == {"h1", "h3"}
    assert "192.0.2" not in (tmp_path / "h0/fastdds3.xml").read_text()
    assert main([*command, "-o", str(tmp_path), "--longest-heartbeat", "10"]) == 0
    assert "costs more than routing gains" in capsys.readouterr().err
    assert main([*command, "-o", str(tmp_path), "--multicast"]) == 2


@pytest.mark.parametrize(
    ("option", "cause"), [("--forward", "far has 5 nodes"), ("--battery=auto", "several sensors")]
)
def test_what_belongs_to_a_host_needs_a_host_for_each_node(tmp_path, capsys, option, cause):
    assert deploy(tmp_path, "--hosts", tmp_path / "h.yaml", option) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "far").exists()


def test_the_expected_tree_is_the_one_that_reports_take():
    views, opened = generate("disk", 25, 3).views(), set()
    simulation = Simulation(views, PlanSettings())
    simulation.on_event = lambda name, e: (
        isinstance(e, TreeOpened) and opened.add((e.neighbour, name))
    )
    assert simulation.advance()
    assert len(opened) == 25
    for name, hosted in hosted_nodes(views).items():
        assert set(hosted.tree) == {link for link in opened if name in link}
