"""How large an input may be. Past a limit it is refused before the memory is spent."""

FILE_BYTES = 128 * 2**20
"""Applies to the file on disk, and again after unpacking."""
NODES = 250_000
LINKS = 3_000_000
LINES = 10_000_000
LINE_CHARACTERS = 100_000
"""In a text table."""
ROWS = 3_000_000
NESTING = 64
"""Levels of YAML, JSON or XML."""
VALUES = 25_000_000
"""Table cells, or YAML or JSON values, in one file."""
ELEMENTS = 3_000_000
"""XML elements in one file."""
COLUMNS = 1_024
ID_CHARACTERS = 200
LEAST_PDR = 1e-12
"""The lowest delivery ratio that a link may have."""
