"""One node's part in a plan: the sweeps, the switch of routes, and its report to the sink."""
