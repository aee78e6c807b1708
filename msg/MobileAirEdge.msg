# One message of the default ADMM on one directed link, where the sink moves and frames are overheard.

LinkHeader header
Control control

float64 flow        # primal, bit/s: the sender's copy of the net flow to the receiver
float64 multiplier  # dual, 1/bit: the price of flow on this link
float64 penalty     # s/bit^2: the weight of disagreement about the flow; 0 if none is planned here
float64 bid         # dual, 1/bit: the most that the sender would pay to send a bit here
float64 throughput  # primal, bit/s: all that the sender sends, smoothed

# Overhearing.
float64 air           # primal, bit/s: what the sender puts on the air for nodes other than the receiver
float64 toll          # dual, 1/bit: what overhearing a bit costs the sender's battery, at its price
float64 toll_slope    # s/bit^2: how fast that toll rises with the air that the sender overhears
float64 checked_air   # bit/s: the same air under the routes that are being checked
float64 checked_toll  # 1/bit: the same toll in the bound under check; in a RETURN, in the next bound

# 0: a plain message. 1: it goes down or up the tree from the sink. From 2: it belongs to the routes of
# that stop, counted from 2 in the order of the network file; with `collect`, to the only routes.
float64 layer
