"""The algorithms that see the whole network: the exact optimum, and the usual heuristics."""
