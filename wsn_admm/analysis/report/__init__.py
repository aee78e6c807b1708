"""One self-contained HTML page about a result: docs/report.md."""
