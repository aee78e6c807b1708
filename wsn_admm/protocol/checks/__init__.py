"""Measures what some routes achieve and proves a bound, on the messages of the sweeps."""
