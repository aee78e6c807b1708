"""`--engine sim`: one run of a Simulation, to its result."""

import time

from wsn_admm.base.errors import RunError
from wsn_admm.protocol import inputs
from wsn_admm.protocol.events import Status
from wsn_admm.results.result import Result
from wsn_admm.results.ros_messages import Tap
from wsn_admm.runs.job import Job, Watch
from wsn_admm.sim.event_simulator import Simulation

_SLICE = 500
"""How many events are simulated between checks for the timeout and for Ctrl-C."""
_GRACE_RESENDS = 1000
"""After a request to stop, how many resend periods to wait for the final routes."""


def run_sim(job: Job, watch: Watch, tap: Tap | None = None) -> Result:
    """Run until the plan ends, time runs out, or `watch` is interrupted."""
    deadline = time.monotonic() + (job.engine.timeout or float("inf"))
    simulation = Simulation(job.views, job.plan, job.faults, dropped=job.dropped, tap=tap)
    status: Status | None = None
    give_up_s = float("inf")
    while not (simulation.advance(give_up_s, _SLICE) or simulation.idle):
        watch.show(simulation.collector.progress())
        if simulation.now_s >= give_up_s:
            break
        # The timeout applies only once there are routes to return.
        overdue = simulation.collector.progress() and time.monotonic() > deadline
        if not status and (watch.interrupted or overdue):
            status = Status.INTERRUPTED if watch.interrupted else Status.TIMEOUT
            simulation.handle(simulation.sink, inputs.Stop(status))
            if simulation.timing:
                give_up_s = simulation.now_s + _GRACE_RESENDS * simulation.timing.resend_s
    result = simulation.finish(status or Status.BROKEN)
    if result is None:
        raise RunError("the run ended before any routes were found")
    watch.show(simulation.collector.progress())
    return result
