"""One node that stays up: its agent, its readings, its neighbours and its diagnostics."""
