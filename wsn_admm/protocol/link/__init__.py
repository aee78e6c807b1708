"""Delivers messages to each neighbour once and in order, and notices when a link fails."""
