# One message of the asynchronous ADMM on one directed link.

LinkHeader header
Control control

# The variables are new in a STEP.
# Any other message repeats those last sent on this link, or has 0 before the first.
float64 flow             # primal, bit/s: the sender's copy of the net flow to the receiver
float64 flow_multiplier  # dual, 1/bit: what that flow is worth to the sender
float64 flow_penalty     # s/bit^2: the weight of disagreement about the flow that the sender asks for
float64 load             # primal, 1/s: the sender's copy of the highest load, q
float64 load_multiplier  # dual, no unit: what that copy is worth to the sender
float64 load_penalty     # s: the weight of disagreement about the load that the sender asks for
