# One message of the default ADMM on one directed link, where the sink moves.

LinkHeader header
Control control

float64 flow        # primal, bit/s: the sender's copy of the net flow to the receiver
float64 multiplier  # dual, 1/bit: the price of flow on this link
float64 penalty     # s/bit^2: the weight of disagreement about the flow; 0 if none is planned here
float64 bid         # dual, 1/bit: the most that the sender would pay to send a bit here
float64 throughput  # primal, bit/s: all that the sender sends, smoothed

# 0: a plain message. 1: it goes down or up the tree from the sink. From 2: it belongs to the routes of
# that stop, counted from 2 in the order of the network file; with `collect`, to the only routes.
float64 layer
