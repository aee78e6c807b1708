# One message of the dual subgradient method on one directed link.
# Both ends work out both rates from the four prices, so an iteration is one message each way.

LinkHeader header
Control control

# The variables are new in a STEP.
# Any other message repeats those last sent on this link, or has 0 before the first.
float64 rate           # primal, bit/s: what the sender sent to the receiver in the last iteration
float64 load           # primal, 1/s: the sender's copy of the highest load, q
float64 send_price     # dual, scaled, no unit: what the sender gains by sending a bit on this link
float64 receive_price  # dual, scaled, no unit: what the sender loses by receiving a bit on it
