"""The rules by which the hosts of a mesh find and forget each other, in simulated time."""

from itertools import pairwise

import pytest
from hello_packets import FINGERPRINT, LONGEST_S, Mesh

from wsn_admm.host.mesh.discovery_relay import GRACE_S


@pytest.fixture
def mesh(tmp_path):
    return Mesh(tmp_path)


@pytest.fixture
def pair(mesh):
    hosts = mesh.start("a", "b"), mesh.start("b", "a")
    mesh.wait(1)
    assert mesh.is_linked("a", "b")
    return hosts


def test_linked_hosts_send_nothing(mesh, pair):
    before = [len(host.sent) for host in pair]
    mesh.wait(10_000)
    assert [len(host.sent) for host in pair] == before


def test_hellos_to_a_missing_host_back_off(mesh):
    host = mesh.start("a", "b")
    mesh.wait(60)
    gaps = [later - earlier for (earlier, _), (later, _) in pairwise(host.sent)]
    assert gaps == [0.5, 0.5, 1, 2, 4, 8, LONGEST_S, LONGEST_S]


def test_dds_is_not_told_of_a_host_that_cannot_hear_this_one(mesh):
    deaf, heard = mesh.start("a", "b"), mesh.start("b", "a")
    deaf.relay.take_packet = lambda *_: None
    mesh.wait(60)
    assert heard.heard_of
    assert not heard.told


@pytest.mark.parametrize("noticed_by", ["a", "ab"])
def test_a_link_that_was_down_for_long_comes_back(mesh, pair, noticed_by):
    """On a link that carries no data, only one end may notice and tell DDS to forget the other."""
    mesh.cut = [{"a", "b"}]
    if "b" not in noticed_by:
        pair[1].has_link_to = lambda _: True
    mesh.wait(GRACE_S + 1)
    assert [bool(host.told) for host in pair] == [host.name not in noticed_by for host in pair]
    mesh.cut = []
    mesh.wait(LONGEST_S + 1)
    assert mesh.is_linked("a", "b")


def test_dds_forgets_the_earlier_start_of_a_host(mesh, pair):
    mesh.start("b", "a")
    mesh.wait(1)
    assert mesh.is_linked("a", "b")
    assert len(pair[0].told) == 1


def test_an_unlisted_peer_gets_hellos_after_a_restart(mesh):
    mesh.start("a", "")
    unlisted = mesh.start("b", "a")
    mesh.wait(1)
    unlisted.has_link_to = lambda _: True  # it has not noticed
    mesh.start("a", "")
    mesh.wait(1)
    assert mesh.is_linked("a", "b")


def test_a_host_of_another_network_is_named_and_not_met(mesh):
    ours, theirs = mesh.start("a", "b"), mesh.start("b", "a", FINGERPRINT | {"network": 8})
    mesh.wait(60)
    assert b"its network number is 8, not 7" in ours.heard_of[0]
    assert ours.told == theirs.told == set()
