"""What it costs to move a bit: radios, and the MACs on top of them."""
