import re
import shlex

import bagging
import yaml

from wsn_admm.network.writing import to_yaml


def test_the_list_and_the_pattern_cover_just_what_a_run_records(bag, network, tmp_path, capsys):
    (tmp_path / "n.yaml").write_text(to_yaml(network))
    folder = tmp_path / "my topics"
    outcome = bagging.command(capsys, "topics", tmp_path / "n.yaml", "-o", folder)
    names = (folder / "topics.txt").read_text().split()
    assert outcome.status == 0
    recorded = {m.topic for m in bag.messages}
    trees = {m.topic.replace("/to/", "/to/tree/to/") for m in bag.messages if m.is_edge}
    assert sorted(names) == sorted({"/wsn/levels", *recorded, *trees})  # any link may join the tree
    *start, overrides, option, pattern = shlex.split(outcome.out)
    assert (*start, option) == ("ros2", "bag", "record", "--qos-profile-overrides-path", "--regex")
    assert all(re.search(pattern, name) for name in names)
    assert not any(re.search(pattern, name) for name in ("/wsn/markers", "/wsn_2/run"))
    with folder.joinpath(overrides).open() as stream:
        profiles = yaml.safe_load(stream)
    assert list(profiles) == names
    assert {p["durability"] for p in profiles.values()} == {"transient_local"}


def test_another_namespace(tmp_path, capsys):
    arguments = ("topics", "example:demo", "-o", tmp_path, "--namespace")
    assert bagging.command(capsys, *arguments, "site/a").status == 0
    assert (tmp_path / "topics.txt").read_text().startswith("/site/a/run\n")
    assert bagging.command(capsys, *arguments, "a b").status == 2
