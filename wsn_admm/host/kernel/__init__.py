"""`deploy --forward`: Linux carries the packets for the sink's host by the planned shares."""
