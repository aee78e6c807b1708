"""All that a release offered must stay. If a test here fails, mend the code, not surface.json."""

import json
import re
import shutil
from dataclasses import make_dataclass
from pathlib import Path
from xml.etree import ElementTree

import pytest
from real_ros import WSN_ADMM, Program
from release import surface

ROOT = Path(__file__).parents[2]
RELEASES = sorted(Path(__file__).parent.glob("*/surface.json"))
SHOWN_ARGUMENT = re.compile(r"^ +'(\w+)':\n.*\n(?: +\(default: (.*)\)$)?", re.MULTILINE)


def released(part):
    """What any release has offered. Releases never disagree on an item."""
    prefix, offered = f"{part}: ", {}
    for path in RELEASES:
        stored = json.loads(path.read_text()).items()
        items = {key.removeprefix(prefix): was for key, was in stored if key.startswith(prefix)}
        assert items, f"{path} has nothing under {prefix!r}"
        items = comparable_messages(items) if part == "messages" else items
        assert all(offered.setdefault(item, was) == was for item, was in items.items())
    return offered


def comparable_messages(stored):
    """745bdc0 stored constants among the fields, and a checksum that any new comment changes."""
    items = {}
    for key, was in stored.items():
        file, _, what = key.partition(" ")
        if what == "fields":
            items.update(surface.declared(file, was))
        elif what != "sha256":
            items[key] = was
    return items


@pytest.mark.parametrize("part", surface.PARTS)
def test_nothing_released_is_gone_or_changed(part):
    was = released(part)
    now = surface.ros(was) if part == "ros" else surface.PARTS[part]()
    if broken := surface.changes(was, dict(now)):
        pytest.fail("\n".join(broken), pytrace=False)


@pytest.mark.skipif(not shutil.which("ros2"), reason="the ros2 command and launch are not on PyPI")
@pytest.mark.parametrize("name", ["gateway", "mobile", "network", "random", "replay"])
def test_ros2_launch_shows_the_released_arguments(tmp_path, name):
    file = f"{name}.launch.py"
    with Program(tmp_path, "ros2", "launch", "wsn_admm", file, "--show-args") as ros2:
        shown = ros2.finish().out
    now = {}
    for key, default in SHOWN_ARGUMENT.findall(shown):
        joined = re.sub(r"LaunchConfig\w*\('(\w+)'\) \+ (.*)", r"[\1, \2]", default)
        now[f"{file} {key}:="] = joined or "required"
    was = {k: v for k, v in released("launch").items() if re.fullmatch(rf"{file} \w+:=", k)}
    assert was
    assert surface.changes(was, now) == []


def test_the_version_is_that_of_package_xml(tmp_path):
    version = ElementTree.parse(ROOT / "package.xml").findtext("version")
    with Program(tmp_path, WSN_ADMM, "--version") as program:
        assert program.finish().out == f"wsn-admm {version}\n"


@pytest.mark.parametrize(
    ("lines", "named"),
    [
        (["uint8 A=1", "uint8 B=2", "uint8 x", "uint8 y"], []),
        (["uint8 A=2", "uint8 x", "uint8 y"], ["M uint8 A"]),
        (["uint8 x", "uint8 y"], ["M uint8 A"]),
        (["uint8 A=1", "uint8 y", "uint8 x"], ["M fields"]),
        (["uint8 A=1", "uint8 x", "uint8 y", "uint8 z"], ["M fields"]),
    ],
)
def test_a_message_may_only_gain_constants(lines, named):
    before = dict(surface.declared("M", ["uint8 A=1", "uint8 x", "uint8 y"]))
    after = dict(surface.declared("M", lines))
    assert [line.partition(":")[0] for line in surface.changes(before, after)] == named


def test_a_removed_option_is_named_and_a_new_one_is_allowed(monkeypatch):
    before, parsers = dict(surface.commands()), surface.parsers()
    run = parsers["run"]
    run.add_argument("--new")
    run._actions[:] = [action for action in run._actions if action.dest != "gap"]
    monkeypatch.setattr(surface, "parsers", lambda: parsers)
    assert surface.changes(before, dict(surface.commands())) == [
        "run --gap: was StoreAction, nargs None, default 0.01, is gone"
    ]


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        pytest.param(["a", "b", ("c", int, 1), ("d", int, 2)], [], id="added last"),
        pytest.param(["a", "b", ("c", int, 2)], ["T(c)"], id="changed default"),
        pytest.param(["b", "a", ("c", int, 1)], ["T requires", "T(a)", "T(b)"], id="reordered"),
        pytest.param(["a", "b", ("d", int, 2), ("c", int, 1)], ["T(c)"], id="added between"),
        pytest.param(["a", "b"], ["T(c)", "T.c"], id="removed"),
    ],
)
def test_a_class_may_only_gain_fields_with_defaults_at_its_end(fields, named):
    before = dict(surface.members("T", make_dataclass("T", ["a", "b", ("c", int, 1)])))
    after = dict(surface.members("T", make_dataclass("T", fields)))
    assert [line.partition(":")[0] for line in surface.changes(before, after)] == named
