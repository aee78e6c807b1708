"""Summaries, plots, bags and the report."""
