"""Planning for a sink that moves. It is at its first stop meanwhile.

Each set of routes is a `layer`: a plan for a fixed exit, run by the ordinary set-up and sweeps. The
sensors next to a stop play its end of their links themselves (`stand_in`), so nothing is sent to a
place where the sink is not. The sink's commands go down a `tree`, and the findings come back up it.
One `cycle` is a sweep of every layer, and counts as one sweep for the sink's ordinary decisions.
"""
