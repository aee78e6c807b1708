"""Studies that take many runs or plans: `compare`, `simulate` and the paper's experiments."""
