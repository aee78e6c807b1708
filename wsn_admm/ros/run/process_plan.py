"""Which processes a one-shot run needs. `wsn-admm run` and the launch files both start them."""

import itertools
import json
import os
import secrets
import sys
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from wsn_admm.base import topics
from wsn_admm.base.errors import InputError
from wsn_admm.base.files import write_atomically
from wsn_admm.base.settings import OutputSettings
from wsn_admm.network.view import Views, breadth_first, sink_of
from wsn_admm.protocol.methods import method_for
from wsn_admm.results.from_topics import Run
from wsn_admm.ros.availability import middleware, require_ros
from wsn_admm.ros.bundle import Bundle, OneShotRun, hosted_nodes
from wsn_admm.ros.dds import profiles
from wsn_admm.ros.dds.discovery_partitions import split
from wsn_admm.ros.namespace_lock import claim, domain
from wsn_admm.runs.job import Job

_MANY_LINKS = 1000


@dataclass(frozen=True)
class Process:
    """One command to start."""

    name: str
    command: tuple[str, ...]
    node_ids: tuple[str, ...]


class ProcessPlan:
    """Holds a namespace and a folder of bundles until it is closed. The sink's process is first."""

    def __init__(
        self,
        job: Job,
        outputs: OutputSettings | None,
        *,
        stay_up: bool = False,
        under: str = "",
        arrival_m: float = OneShotRun.arrival_m,
    ) -> None:
        """Without `outputs`, the result goes to `result_file` and progress to standard output.

        The default namespace is nested in the namespace `under`.
        """
        require_ros()
        method_for(job.plan)
        partitions = _partitions(job.views, job.engine.processes)
        whole = [tuple(itertools.chain(*partitions))]
        groups = whole if partitions else _spread(job.views, job.engine.processes)
        if job.engine.record:
            from wsn_admm.bags.recorder import check_new

            check_new(job.engine.record)
        with ExitStack() as held:
            self.namespace = _claim_namespace(job.engine.namespace, under + topics.NAMESPACE, held)
            folder = Path(held.enter_context(tempfile.TemporaryDirectory(prefix="wsn_admm_")))
            self.result_file = folder / "result.json"
            self.environment = profiles.simulation_environment(folder, domain(), len(groups))
            files = outputs or OutputSettings(str(self.result_file))
            one_shot = OneShotRun(
                os.getpid(),
                job.faults,
                job.engine.wait,
                job.engine.timeout,
                job.engine.record,
                files.output,
                files.plot,
                stay_up=stay_up,
                supervised=outputs is None,
                arrival_m=arrival_m,
                partition_sizes=tuple(map(len, partitions)),
            )
            run = Run("ros", job.plan.algorithm, tuple(job.views), dropped=job.dropped)
            name, network = "network" if partitions else "sink", secrets.randbits(32)
            sink_bundle = Bundle(
                name, self.namespace, network, (), job.plan, run=run, one_shot=one_shot
            )
            self.processes = _write_bundles(folder, sink_bundle, job.views, groups)
            self._held = held.pop_all()

    def executable(self, name: str, parameters: Mapping[str, object]) -> tuple[str, ...]:
        """The command of one of our plain executables, in this run's namespace."""
        path = self.result_file.with_name(f"{name}.yaml")
        document = {"/**": {"ros__parameters": dict(parameters)}}
        write_atomically(path, json.dumps(document, ensure_ascii=False))
        arguments = ("--ros-args", "-r", f"__ns:={self.namespace}", "--params-file", str(path))
        return command(*arguments, entry=("wsn_admm.host.executables", name))

    def close(self) -> None:
        """Remove the bundles and free the namespace."""
        self._held.close()


def command(
    *arguments: str, entry: tuple[str, str] = ("wsn_admm.cli.main", "main")
) -> tuple[str, ...]:
    """The command line of `wsn-admm`, whatever the working directory holds.

    `python -m` would put that directory first on the path, where a source folder without the
    generated messages could hide the installed package.
    """
    program = (
        "import sys; sys.path[:] = filter(None, sys.path); "
        f"from {entry[0]} import {entry[1]}; sys.exit({entry[1]}())"
    )
    return (sys.executable, "-c", program, *arguments)


def _write_bundles(
    folder: Path, sink_bundle: Bundle, views: Views, groups: list[tuple[str, ...]]
) -> list[Process]:
    """One bundle for each group of nodes. `sink_bundle` is the first's, without its nodes yet."""
    hosted, processes = hosted_nodes(views), []
    for index, group in enumerate(groups):
        bundle = replace(sink_bundle, nodes=tuple(hosted[node_id] for node_id in group))
        if index:
            bundle = replace(bundle, host=f"sensors_{index}", run=None)
        own_folder = folder / bundle.host
        own_folder.mkdir()
        bundle.save(own_folder)
        processes.append(Process(bundle.host, command("gateway", str(own_folder)), group))
    return processes


def _claim_namespace(wanted: str | None, default: str, held: ExitStack) -> str:
    numbered = (f"{default}_{number}" for number in itertools.count(2))
    for namespace in [wanted] if wanted else itertools.chain([default], numbered):
        if lock := claim(namespace):
            held.enter_context(lock)
            return namespace
    raise InputError(f"another network on this machine is using the namespace {wanted}")


def _partitions(views: Views, processes: str) -> list[list[str]]:
    """The discovery partitions of a large network, the sink's first. Empty for any other."""
    links, sink = sum(len(view.neighbours) for view in views.values()), sink_of(views).id
    if processes != "auto" or links < _MANY_LINKS or "fastrtps" not in middleware():
        return []
    return [[sink], *split(views, [name for name in views if name != sink])]


def _spread(views: Views, processes: str) -> list[tuple[str, ...]]:
    """The sink alone, then the others in breadth-first runs, so that neighbours share a process."""
    sink, *others = breadth_first(
        [sink_of(views).id], lambda at: (n.id for n in views[at].neighbours)
    )
    # Fast DDS matches topics in quadratic time, but several processes do it side by side.
    links = sum(len(view.neighbours) for view in views.values())
    named = {
        "each": len(others),
        "auto": min(1 + links // _MANY_LINKS, 1 + min(os.cpu_count() or 1, 8)),
    }
    count = min(named.get(processes) or int(processes), len(others))
    if count >= profiles.MOST_PROCESSES:
        raise InputError(
            f"--processes {processes} needs {count + 1} processes, and Fast DDS allows "
            f"{profiles.MOST_PROCESSES} on one machine; give a smaller number"
        )
    edges = [len(others) * index // count for index in range(count + 1)]
    return [(sink,), *(tuple(others[a:b]) for a, b in itertools.pairwise(edges))]
