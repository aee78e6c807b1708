"""Pure maths: local steps, the central LP and the heuristics."""
