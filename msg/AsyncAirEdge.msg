# One message of the asynchronous ADMM on one directed link, where frames are overheard.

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

# Overhearing.
float64 air           # primal, bit/s: what the sender puts on the air for nodes other than the receiver
float64 toll          # dual, 1/bit: what overhearing a bit costs the sender's battery, at its price
float64 toll_slope    # s/bit^2: how fast that toll rises with the air that the sender overhears

# For the checks. These two are new in every OUTWARD and RETURN, and repeated otherwise.
float64 checked_air   # bit/s: the same air under the routes that are being checked
float64 checked_toll  # 1/bit: the same toll in the bound under check; in a RETURN, in the next bound
