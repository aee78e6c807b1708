# One message of the default ADMM on one directed link.

LinkHeader header
Control control

# The variables are new in an OUTWARD or a RETURN after sweep 0, but not a census.
# Any other message repeats those last sent on this link, or has 0 before the first.
float64 flow        # primal, bit/s: the sender's copy of the net flow to the receiver
float64 multiplier  # dual, 1/bit: the price of flow on this link
float64 penalty     # s/bit^2: the weight of disagreement about the flow; 0 if none is planned here
float64 bid         # dual, 1/bit: the most that the sender would pay to send a bit here
float64 throughput  # primal, bit/s: all that the sender sends, smoothed
