"""Simulation in one process: the agents' messages with seeded faults, batteries, and ns-3."""
