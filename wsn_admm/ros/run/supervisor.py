"""`--engine ros`: starts the process plan, follows the sink, and leaves nothing running."""

import json
import os
import selectors
import subprocess
import time
from contextlib import closing
from dataclasses import replace

from wsn_admm.base.errors import RunError
from wsn_admm.network.model import listing
from wsn_admm.results.result import Progress, Result
from wsn_admm.results.result_file import load_result
from wsn_admm.ros.run.process_plan import ProcessPlan
from wsn_admm.runs.job import Job, Watch

_POLL_S = 0.05
_EXIT_S = 60.0
"""How long processes have to leave before they are killed. Thousands of topics take a while."""


def run_ros(job: Job, watch: Watch) -> Result:
    """Run until the sink has reported."""
    with closing(ProcessPlan(job, None)) as plan:
        children: list[subprocess.Popen[bytes]] = []
        try:
            for process in plan.processes:
                # Each in its own session, so that Ctrl-C reaches only this process.
                children.append(
                    subprocess.Popen(
                        (*process.command, "--ros-args", "--log-level", "warn"),
                        env=plan.environment,
                        stdin=subprocess.DEVNULL,
                        stdout=2 if children else subprocess.PIPE,
                        start_new_session=True,
                    )
                )
            failure = _follow(plan, children, watch)
        finally:
            _end(children)
        if plan.result_file.exists():
            result = load_result(plan.result_file)
            if failure and result.status == "interrupted":
                watch.warn(failure)
                return replace(result, status="broken")
            return result
    if watch.interrupted:
        raise KeyboardInterrupt
    raise RunError(failure or f"the sink ended with status {children[0].returncode} and no routes")


def _follow(plan: ProcessPlan, children: "list[subprocess.Popen[bytes]]", watch: Watch) -> str:
    """Pass progress on until the sink ends. Return what went wrong with another process, if so."""
    sink, failure, stopping, pending = children[0], "", False, b""
    assert sink.stdout is not None
    with sink.stdout, selectors.DefaultSelector() as selector:
        selector.register(sink.stdout, selectors.EVENT_READ)
        while True:
            if selector.select(_POLL_S):
                if not (data := os.read(sink.stdout.fileno(), 65536)):
                    return failure
                *lines, pending = (pending + data).split(b"\n")
                for line in lines:
                    _pass_on(line, watch)
            for process, child in zip(plan.processes[1:], children[1:], strict=True):
                if not failure and child.poll() is not None:
                    names = listing(process.node_ids)
                    failure = f"the process of {names} ended with status {child.returncode}"
            if (failure or watch.interrupted) and not stopping:
                stopping = True
                sink.terminate()


def _pass_on(line: bytes, watch: Watch) -> None:
    """Take one line that the sink's `ProgressReporter`, or Fast DDS, has written."""
    if line.startswith(b'{"starting"'):
        watch.on_starting(json.loads(line)["starting"])
    elif line.startswith(b"{"):
        watch.show(Progress(**json.loads(line)))
    else:  # Fast DDS logs to standard output
        watch.warn(line.decode(errors="replace"))


def _end(children: "list[subprocess.Popen[bytes]]") -> None:
    for child in children:
        child.terminate()
    deadline = time.monotonic() + _EXIT_S
    for child in children:
        try:
            child.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()
