# The numbers that go with the next message on the tree, in a plan for a moving sink.
# A list has one item for each stop, in the order of the network file, or is empty.
# Towards the sink, each item is a sum over the sender's subtree.

# Values of `states`.
uint8 AWAKE=0   # the stop takes part in this sweep
uint8 ASLEEP=1  # it has no share, and takes part only in full sweeps
uint8 CLOSED=2  # some sensor cannot reach it

# Towards the sink, during set-up. With `collect` there is one item for all stops.
uint32[] reached  # count of the sensors that have a way to the stop

# From the sink, with `stay`.
float64[] shares  # of the time at the stop, 0 to 1
uint8[] states    # one of the above

# Towards the sink, with `stay`.
float64[] cost           # 1/s: the numerator of the stop's bound
float64[] repaired_cost  # 1/s: that, less its repair
float64[] slope          # 1/s: how fast the highest load rises with the stop's share
float64[] curvature      # 1/s: how fast that slope rises

# Either way, if acknowledgements are overheard: sums over the sensors in range of the stop.
float64[] flow          # bit/s into the stop
float64[] traffic       # bit/s: the same under the routes that are being checked
float64[] toll          # 1/bit, as in MobileAirEdge
float64[] toll_slope    # s/bit^2, likewise
float64[] checked_toll  # 1/bit, likewise
