"""A folder's security and reach hold, whatever shell the gateway is started from."""

import os
import shlex
import subprocess

import pytest
from real_ros import WSN_ADMM, Program, new_namespace, wait_for

from wsn_admm import InputError
from wsn_admm.cli.main import main
from wsn_admm.ros.dds.host_dds_env import adopt, check_middleware, folder_environment, security

RANGE, PROFILE = "ROS_AUTOMATIC_DISCOVERY_RANGE", "FASTDDS_DEFAULT_PROFILES_FILE"
RELEASED = """\
# `wsn-admm gateway` sets each of these that is not set already, and picks the profile
# here that suits its Fast DDS. `wsn-admm gateway DIR --print-env` shows them all.
ROS_DOMAIN_ID=0
ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST
"""


@pytest.fixture
def deploy(tmp_path):
    def run(*options, peers=False):
        address = "address: 192.0.2.1, " * peers
        (tmp_path / "h.yaml").write_text(f"hosts: {{gateway: {{{address}nodes: '*'}}}}")
        files = ["--hosts", str(tmp_path / "h.yaml"), "-o", str(tmp_path)]
        status = main(["deploy", "example:mains", *files, "--namespace", namespace, *options])
        return tmp_path / "gateway" if status == 0 else status

    namespace = new_namespace()
    return run


@pytest.fixture
def shell(monkeypatch):
    """A stand-in for the environment, so that nothing here reaches this process's own DDS."""

    def start(folder, variables, *, trusts_shell=False):
        monkeypatch.setattr(os, "environ", dict(variables))
        notes = list(adopt(folder_environment(folder), trusts_shell=trusts_shell))
        return os.environ, notes

    return start


@pytest.mark.parametrize(
    "lines",
    [
        "ROS_SECURITY_ENABLE=true\nROS_SECURITY_STRATEGY=Enforce",
        "export ROS_SECURITY_ENABLE=true\r\nexport ROS_SECURITY_STRATEGY=Enforce\r",
        "ROS_SECURITY_ENABLE=\"true\"  # on\nexport ROS_SECURITY_STRATEGY='Enforce'",
        "export ROS_SECURITY_ENABLE=true ROS_SECURITY_STRATEGY=Enforce ROS_SECURITY_KEYSTORE=~/k",
        "ROS_SECURITY_ENABLE=True; ROS_SECURITY_STRATEGY=enforce",
        "ROS_SECURITY_ENABLED=true",
        "ROS_SECURITY_ENABLE = true",
    ],
)
def test_with_no_keys_the_host_refuses_to_start_also_after_another_deploy(deploy, tmp_path, lines):
    folder = deploy()
    (folder / "dds.env").write_text(f"{RELEASED}{lines}\n")
    assert deploy("--domain", "3") == folder
    assert (folder / "dds.env").read_text().count("ROS_DOMAIN_ID") == 1
    careless = os.environ | {"ROS_SECURITY_ENABLE": "false", "ROS_SECURITY_STRATEGY": "Permissive"}
    with Program(tmp_path, WSN_ADMM, "gateway", folder, env=careless) as gateway:
        assert "ROS_SEC" in (said := gateway.finish(2).err.splitlines()[-1]) or "no keys" in said


def test_deploy_takes_the_keystore_and_each_start_says_whether_it_is_secured(
    deploy, shell, tmp_path, capsys
):
    with Program(tmp_path, WSN_ADMM, "gateway", deploy()) as gateway:
        wait_for(lambda: "security is off" in gateway.err)
    store = tmp_path / "keys"
    folder = deploy("--keystore", str(store))
    assert "domain must match" in capsys.readouterr().err
    assert deploy() == folder
    variables, _ = shell(folder, {})
    with pytest.raises(InputError, match="no keys"):
        security([])
    keys = store / "enclaves" / variables["ROS_SECURITY_ENCLAVE_OVERRIDE"][1:]
    keys.mkdir(parents=True)
    (keys / "key.pem").touch()
    assert security(["--enclave", "/"]) == f"security is on, with the keys in {keys}"
    (store / "enclaves/governance.xml").write_text("<domains><id>7</id></domains>")
    assert deploy("--keystore", str(store)) == 2
    assert "is for domain 7" in capsys.readouterr().err


@pytest.mark.parametrize("peers", [False, True])
def test_a_sourced_ros_does_not_widen_a_folder_s_reach(deploy, shell, peers):
    folder, own = deploy(peers=peers), "SYSTEM_DEFAULT" if peers else "LOCALHOST"
    wide = {RANGE: "SUBNET", "ROS_STATIC_PEERS": "192.0.2.9", PROFILE: "robot.xml"}
    variables, notes = shell(folder, wide)
    assert (variables[RANGE], "ROS_STATIC_PEERS" in variables) == (own, False)
    assert variables[PROFILE].startswith(str(folder)) == peers
    assert any("ROS_STATIC_PEERS" in note for note in notes)
    assert shell(folder, {RANGE: "OFF"})[0][RANGE] == "OFF"
    assert shell(folder, wide, trusts_shell=True)[0].items() >= wide.items()
    humble = {"ROS_DISTRO": "humble", "ROS_LOCALHOST_ONLY": "0"}
    assert shell(folder, humble)[0]["ROS_LOCALHOST_ONLY"] == ("0" if peers else "1")


@pytest.mark.parametrize(
    ("name", "wanted", "allowed"),
    [
        ("rmw_fastrtps_cpp", {RANGE: "SYSTEM_DEFAULT"}, True),
        ("rmw_cyclonedds_cpp", {RANGE: "LOCALHOST"}, True),
        ("rmw_cyclonedds_cpp", {RANGE: "SYSTEM_DEFAULT"}, False),
        ("rmw_cyclonedds_cpp", {RANGE: "SYSTEM_DEFAULT", "CYCLONEDDS_URI": "mine.xml"}, True),
        ("rmw_zenoh_cpp", {RANGE: "LOCALHOST"}, False),
    ],
)
def test_a_middleware_that_would_ignore_the_peers_is_refused(name, wanted, allowed):
    if allowed:
        check_middleware(name, wanted, is_mesh=False)
    if "fastrtps" not in name:
        with pytest.raises(InputError, match=f"{name} would ignore"):
            check_middleware(name, wanted, is_mesh=allowed)


def test_the_unit_can_start_a_colcon_install(deploy, tmp_path):
    (tmp_path / "wsn-admm").write_text('#!/bin/sh\necho "$@"')
    (tmp_path / "wsn-admm").chmod(0o755)
    (tmp_path / "setup.sh").write_text(f"PATH={tmp_path}")
    unit = (deploy("--setup", f"{tmp_path}/setup.sh") / "wsn-admm-gateway.service").read_text()
    start = unit.replace("\\\n", "").partition("ExecStart=")[2].partition("\n")[0]
    said = subprocess.check_output(shlex.split(start.replace("$$", "$")), text=True)
    assert said.startswith("gateway /opt/wsn_admm/gateway --state %S/")
