"""Delivers the agents' messages in one process, with seeded faults."""
