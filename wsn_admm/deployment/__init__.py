"""Writes the folders that gateways run from."""
