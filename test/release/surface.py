"""The public surface of whichever wsn_admm is importable, as {item: plain value}.

Each name, option and choice is an item of its own, so an addition leaves the old items as they
were. A parameter's value holds its position, and an item called `requires` lists all that a caller
must give. So an addition out of order, or without a default, does change an old item.

To describe a release: PYTHONPATH=ITS_CHECKOUT:test/support python test/release/surface.py
"""

import argparse
import ast
import dataclasses
import importlib
import inspect
import json
import os
import re
import sys
import tempfile
import time
import typing
from contextlib import ExitStack, redirect_stdout, suppress
from itertools import chain
from pathlib import Path
from unittest.mock import patch

from real_ros import Program, new_namespace, observer

import wsn_admm
from wsn_admm.cli.main import main
from wsn_admm.resources import share_path

PACKAGE = Path(wsn_admm.__file__).parent
OUTSIDE_ALL = (
    "resources.share_path",
    "analysis.advice.advise",
    "analysis.failures.single_failures",
    "analysis.plot.save_plot",
)
INPUT_TOPICS = ("/battery", "/rate")
AWKWARD_IDS = ("007", "a-b", "a_b", "shed 2", "Žluť", "温度", "1.5", "x" * 40, "x" * 41)


def changes(released, current):
    """One line for each released item that is gone or different."""
    return [
        f"{item}: was {was}, is {current.get(item, 'gone')}"
        for item, was in released.items()
        if current.get(item) != was
    ]


def signature(name, function):
    parameters = inspect.signature(function).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    yield f"{name} requires", [p.name for p in named if p.default is p.empty]
    for index, p in enumerate(parameters):
        place = p.kind.description + ("" if p.kind >= p.KEYWORD_ONLY else f" {index}")
        yield f"{name}({p.name})", place + ("" if p.default is p.empty else f" = {p.default!r}")


def members(name, cls):
    yield from ((f"{name} is a {base.__name__}", True) for base in cls.__mro__[1:-1])
    if inspect.isfunction(cls.__init__):
        yield from signature(name, cls)
    fields = getattr(cls, "__dataclass_fields__", {})
    for key in (key for key in sorted({*fields, *dir(cls)}) if not key.startswith("_")):
        if inspect.isfunction(member := getattr(cls, key, None)) or inspect.ismethod(member):
            yield from signature(f"{name}.{key}", member)
        elif key in fields and callable(factory := fields[key].default_factory):
            yield f"{name}.{key}", f"attribute = {factory.__name__}()"
        elif not hasattr(Exception, key):
            yield f"{name}.{key}", "attribute"


def reachable(thing, found):
    """Add to `found` our classes that `thing` is, or that its annotations lead to."""
    further = list(typing.get_args(thing))
    if inspect.isfunction(thing):
        public = {name: getattr(wsn_admm, name) for name in wsn_admm.__all__}
        further = typing.get_type_hints(thing, localns=public).values()
    elif inspect.isclass(thing) and thing.__module__.startswith("wsn_admm") and thing not in found:
        found.append(thing)
        further = [*typing.get_type_hints(thing).values()]
        further += [getattr(v, "fget", v) for k, v in vars(thing).items() if k[0] != "_"]
    for each in further:
        reachable(each, found)


def python():
    things, classes = {name: getattr(wsn_admm, name) for name in wsn_admm.__all__}, []
    yield from ((f"__all__ has {name}", True) for name in things)
    for path in OUTSIDE_ALL:
        module, _, name = path.rpartition(".")
        with suppress(ImportError, AttributeError):  # the comparison names what is missing
            things[path] = getattr(importlib.import_module(f"wsn_admm.{module}"), name)
    for name, thing in things.items():
        reachable(thing, classes)
        if inspect.isfunction(thing):
            yield from signature(name, thing)
    for cls in classes:
        yield from members(cls.__name__, cls)
    network = wsn_admm.generate("line", 1)
    calls = {
        "load": lambda given: wsn_admm.load("example:demo", **given),
        "generate": lambda given: wsn_admm.generate("line", 1, **given),
        "solve": lambda given: wsn_admm.solve(network, **given | {"algorithm": "min-hop"}),
    }
    for name, call in calls.items():
        for field in filter(None, map(setting_of, parsers()["run"]._actions)):
            with suppress(wsn_admm.InputError):
                call({field.name: None})  # None asks for the default, so only the name can be wrong
                yield f"{name} option {field.name}", repr(field.default)


def parsers():
    """Each command's parser, caught as `main` is about to use it."""
    spy = patch.object(argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit)
    with spy as parse, suppress(SystemExit):
        main([])
    return next(a.choices for a in parse.call_args.args[0]._actions if a.nargs == argparse.PARSER)


def setting_of(action):
    """The declared setting behind an option. It, not argparse, has the default and the check."""
    declared = next(m.Declared for n, m in sys.modules.items() if re.match(r"wsn_.*\.declare$", n))
    fields = [
        field
        for group in declared.__subclasses__()
        for field in dataclasses.fields(group)
        if field.name == action.dest
        and (action.help or "").replace("%%", "%").startswith(field.metadata["meaning"])
    ]
    return max(fields, key=lambda field: len(field.metadata["meaning"]), default=None)


def choices(field):
    """The words that a setting offers when it refuses a value, and then does accept."""
    try:
        field.metadata["parse"]("nonsense")
    except ValueError as refusal:
        for word in re.findall(r"\b[a-z][\w-]+", str(refusal).partition("such as")[0]):
            with suppress(ValueError):
                field.metadata["parse"](word)
                yield word


def commands():
    for command, parser in parsers().items():
        yield f"{command} requires", [a.dest for a in parser._actions if a.required]
        positionals = [a for a in parser._actions if not a.option_strings]
        for action in parser._actions:
            field, kind = setting_of(action), type(action).__name__.strip("_")
            for name in action.option_strings or [f"positional {positionals.index(action)}"]:
                default = (field or action).default
                yield f"{command} {name}", f"{kind}, nargs {action.nargs}, default {default!r}"
                words = choices(field) if field and action.nargs != 0 else action.choices or ()
                yield from ((f"{command} {name} accepts {word}", True) for word in words)


def without_launch(path):
    """A file's syntax nodes, and a function that evaluates one that has no need of `launch`."""
    tree, names = ast.parse(path.read_text()), {"__name__": wsn_admm.__name__}
    tree.body = [
        s for s in tree.body if not re.search("launch|including", getattr(s, "module", ""))
    ]
    exec(compile(tree, path, "exec"), names)
    return list(ast.walk(tree)), lambda node: eval(ast.unparse(node), names)


def launch_arguments(path):
    """Yield each argument's name, default (None if it is required) and choices."""
    nodes, value = without_launch(path)
    for call in (node for node in nodes if isinstance(node, ast.Call)):
        called = ast.unparse(call.func).rpartition(".")[2]
        given, groups = {keyword.arg: keyword.value for keyword in call.keywords}, []
        if called == "DeclareLaunchArgument":
            default = given.get("default_value")
            words = value(given["choices"]) if "choices" in given else ()
            yield value(call.args[0]), default and ast.unparse(default), words
        elif called == "fields":
            groups = [value(call.args[0])]
        elif called == "simulation":
            given |= zip(["skip"], call.args[2:], strict=False)
            shared, shared_value = without_launch(
                next(chain(PACKAGE.rglob("launching.py"), PACKAGE.rglob("launch/arguments.py")))
            )
            loops = (node for node in shared if isinstance(node, ast.comprehension))
            groups = shared_value(next(n.iter for n in loops if ast.unparse(n.target) == "group"))
        for field in (field for group in groups for field in dataclasses.fields(group)):
            if "skip" not in given or field.name not in value(given["skip"]):
                text = "" if field.default in (None, ()) else str(field.default)
                yield field.name, repr(text.lower() if type(field.default) is bool else text), ()


def launch():
    for path in sorted(share_path("launch").glob("*.launch.py")):
        arguments = list(launch_arguments(path))
        yield f"{path.name} requires", [name for name, default, _ in arguments if not default]
        for name, default, words in arguments:
            yield f"{path.name} {name}:=", default or "required"
            yield from ((f"{path.name} {name} accepts {word}", True) for word in words)


def declared(file, lines):
    """A message's fields are one item, in their order. Each constant is an item of its own."""
    yield f"{file} fields", [line for line in lines if "=" not in line]
    for kind_and_name, _, value in (line.partition("=") for line in lines if "=" in line):
        yield f"{file} {kind_and_name}", value


def messages():
    for path in sorted(share_path("msg").glob("*.msg")):
        lines = (line.partition("#")[0].split() for line in path.read_text().splitlines())
        yield from declared(path.name, [" ".join(words) for words in lines if words])


def pair(folder, sensor):
    """Write a network of the sink `base` and one sensor."""
    nodes = [{"id": "base", "x": 0, "y": 0}, {"id": sensor, "x": 9, "y": 0}]
    network = {"version": 1, "sink": "base", "radio": {"range_m": 10}, "nodes": nodes}
    (path := Path(folder, "network.yaml")).write_text(json.dumps(network))
    return str(path)


def names():
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(sys.stderr):
        for node_id in AWKWARD_IDS:
            assert main(["topics", pair(folder, node_id), "-o", folder]) == 0
            listed = Path(folder, "topics.txt").read_text()
            yield node_id, re.search(r"/node_base/to/(\w+)", listed)[1]


def graph(node, label, namespace):
    """The nodes in `namespace`, and their topics and services. ROS's own are left out."""
    for name, _ in (n for n in node.get_node_names_and_namespaces() if n[1] == namespace):
        yield f"{label} node {name}", True
        for service, (kind, *_) in node.get_service_names_and_types_by_node(name, namespace):
            if not kind.startswith(("rcl_interfaces/", "type_description_interfaces/")):
                yield f"{label} serves {service.removeprefix(namespace + '/')}", kind
    for topic, _ in node.get_topic_names_and_types():
        if topic.startswith(f"{namespace}/") or topic == "/diagnostics":
            verb, ends = "publishes", node.get_publishers_info_by_topic
            if topic.endswith(INPUT_TOPICS):
                verb, ends = "subscribes to", node.get_subscriptions_info_by_topic
            for end in ends(topic):
                if end.node_namespace == namespace:
                    qos = end.qos_profile
                    how = f"{end.topic_type} {qos.durability.name} {qos.reliability.name}"
                    yield f"{label} {verb} {topic.removeprefix(namespace + '/')}", how


def parameters(watcher, name, namespace, given):
    """Ask a running node for its parameters. Those that were not `given` show their defaults."""
    from rcl_interfaces.srv import GetParameters, ListParameters
    from rclpy.parameter import parameter_value_to_python

    def ask(kind, service, **request):
        client = watcher.node.create_client(kind, f"{namespace}/{name}/{service}")
        watcher.wait_for(client.service_is_ready)
        calls = []  # a reply is lost if the server has yet to discover the client, so ask again
        while not (done := [call for call in calls if call.done()]):
            assert len(calls) < 100, f"{name} does not answer {service}"
            calls.append(client.call_async(kind.Request(**request)))
            with suppress(AssertionError):
                watcher.wait_for(calls[-1].done, 0.3)
        return done[0].result()

    keys = ask(ListParameters, "list_parameters").result.names
    values = ask(GetParameters, "get_parameters", names=keys).values
    for key, value in zip(keys, values, strict=True):
        if key not in ("use_sim_time", "start_type_description_service"):
            shown = "given" if key in given else repr(parameter_value_to_python(value))
            yield f"{name} parameter {key}", shown


def entry_points():
    """Each executable's module and function: from a checkout's list, or an install's scripts."""
    if (listed := share_path("scripts", "executables.txt")).exists():
        lines = listed.read_text().split()
        return {name: entry for name, *entry in (re.split("[=:]", line) for line in lines)}
    scripts = (share_path().parents[1] / "lib" / "wsn_admm").iterdir()
    return {
        s.name: re.search(r"from (wsn_\S+) import (\w+)", s.read_text()).groups() for s in scripts
    }


def ros(awaited=()):
    """Start real nodes, and watch until the `awaited` items have appeared or 30 s have passed."""
    entries = entry_points()
    found, spaces, programs = {f"executable {name}": True for name in entries}, {}, []
    plain = {
        "sink": {"id": "base"},
        "sensor": {"id": "a", "neighbours": "[base]", "energy_j": 1, "send_j_per_bit": 1},
        "readings": {"ids": "[a]"},
    }
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:

        def start(executable, *arguments):
            code = "import sys, {0}; sys.exit({0}.{1}())".format(*entries[executable])
            env = os.environ | {"PYTHONPATH": os.pathsep.join([str(PACKAGE.parent), *sys.path])}
            program = Program(folder, sys.executable, "-c", code, *arguments, cwd=folder, env=env)
            programs.append(stack.enter_context(program))

        def space(label):
            return spaces.setdefault(label, new_namespace())

        network = pair(folder, "a-b")
        # The delay keeps the run from ending before it has been seen.
        start("wsn-admm", "run", network, "--delay=60000", "--namespace", space("run"))
        for flag in ("--journal", "--asynchronous", "--algorithm=paper", "--algorithm=subgradient"):
            options = [flag, "-o", f"{folder}/{flag}", "--namespace", space(f"gateway {flag}")]
            with redirect_stdout(sys.stderr):
                assert main(["deploy", network, *options]) == 0
            start("wsn-admm", "gateway", f"{folder}/{flag}/gateway")
        for name, given in plain.items():
            values = [word for item in given.items() for word in ("-p", "{}:={}".format(*item))]
            start(name, "--ros-args", "-r", f"__ns:={space(name)}", *values)
        watcher = stack.enter_context(observer(new_namespace()))
        stack.callback(lambda: [each.process.terminate() for each in programs])  # all at once

        def seen_all():
            for each in programs:
                assert each.process.poll() is None, each.err
            for label, namespace in spaces.items():
                with suppress(RuntimeError):  # a node that is only half discovered
                    found.update(graph(watcher.node, label, namespace))
            return (wanted and found.keys() >= wanted) or time.monotonic() > deadline

        wanted = {item for item in awaited if " parameter " not in item}
        deadline = time.monotonic() + 30
        watcher.wait_for(lambda: seen_all() or time.sleep(0.2))
        for name, given in plain.items():
            found.update(parameters(watcher, name, spaces[name], given))
    return sorted(found.items())


PARTS = {part.__name__: part for part in (python, commands, launch, messages, names, ros)}

if __name__ == "__main__":
    items = {f"{name}: {item}": value for name, part in PARTS.items() for item, value in part()}
    rows = (f"{json.dumps(item)}: {json.dumps(value)}" for item, value in items.items())
    print("{", ",\n".join(rows), "}", sep="\n")
