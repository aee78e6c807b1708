"""Reads a network file of any supported format into a Draft. `detect` picks the reader."""
