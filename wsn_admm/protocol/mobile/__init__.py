"""Planning for a sink that moves. The sink waits at its first stop while a plan runs.

Each set of routes is a `layer`: a plan for a fixed exit, run by the ordinary set-up and sweeps. A
sensor next to a stop simulates the stop's end of their link (`stop_link_proxy`), so nothing is sent
to a place where the sink is not. The sink's commands go down a `tree`, and the findings come back
up it. One cycle is a sweep of every layer, and counts as one sweep in the sink's decisions.
"""
