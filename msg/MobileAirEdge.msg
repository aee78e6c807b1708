# One message of the default ADMM on one directed link, where the sink moves and frames are overheard.

LinkHeader header
Control control

# The variables are new in an OUTWARD or a RETURN of a stop after sweep 0, but not a census.
# Any other message repeats those last sent on this link, or has 0 before the first.
float64 flow        # primal, bit/s: the sender's copy of the net flow to the receiver
float64 multiplier  # dual, 1/bit: the price of flow on this link
float64 penalty     # s/bit^2: the weight of disagreement about the flow; 0 if none is planned here
float64 bid         # dual, 1/bit: the most that the sender would pay to send a bit here
float64 throughput  # primal, bit/s: all that the sender sends, smoothed

# Overhearing.
float64 air           # primal, bit/s: what the sender puts on the air for nodes other than the receiver
float64 toll          # dual, 1/bit: what overhearing a bit costs the sender's battery, at its price
float64 toll_slope    # s/bit^2: how fast that toll rises with the air that the sender overhears

# For the checks. These two are new in every OUTWARD and RETURN of a stop, and repeated otherwise.
float64 checked_air   # bit/s: the same air under the routes that are being checked
float64 checked_toll  # 1/bit: the same toll in the bound under check; in a RETURN, in the next bound

# Values of `layer`.
float64 PLAIN=0.0       # the message is of the set-up, the reports or the link itself
float64 TREE=1.0        # it goes down or up the tree from the sink
float64 FIRST_STOP=2.0  # it belongs to the first stop's routes; with `collect`, to the only routes

# One of the above, or FIRST_STOP plus the place of a later stop in the network file.
float64 layer
