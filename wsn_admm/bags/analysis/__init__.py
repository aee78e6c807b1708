"""What a bag tells of its run: the result, the traffic on each link, and the critical path."""
