# Set-up, the check of routes and bound, and the stop. The same for every algorithm.
# A load is a sensor's power over its energy: the inverse of its lifetime.

uint8 HELLO=0      # no payload: an acknowledgement or a heartbeat
uint8 PROBE=1      # no payload: asks for a HELLO
uint8 JOIN=2       # set-up: the sender is in this plan, `check` hops from the sink
uint8 ACCEPT=3     # set-up: answers a JOIN
uint8 EXPAND=4     # set-up: the outermost layer may send its JOINs
uint8 ECHO=5       # set-up: answers an EXPAND
uint8 OUTWARD=6    # a sweep, from a predecessor to a successor
uint8 RETURN=7     # a sweep, from a successor to a predecessor
uint8 STEP=8       # an iteration of an algorithm that does not ride on the sweeps
uint8 INSTALL=9    # the sender has switched to the routes of `check`
uint8 WITHDRAW=10  # the sender has no route left
uint8 REQUEST=11   # asks the sink for a new plan

uint16 FULL=1          # OUTWARD: this sweep crosses resting links too
uint16 NEW_ROUTES=2    # OUTWARD: start a check of the routes
uint16 SETTLE=4        # OUTWARD: labels may still move in this sweep
uint16 NEW_PRICES=8    # OUTWARD: start a check of the bound
uint16 KEEP_PRICES=16  # OUTWARD, INSTALL: the last sweep's prices gave the best bound
uint16 COLD=32         # OUTWARD: forget the variables of earlier plans
uint16 AWAKE=64        # RETURN: the next sweep must cross this link
uint16 WANTS=128       # a sweep: the routes under check would like to send to the receiver
uint16 USES=256        # a sweep: they do
uint16 CHANGED=512     # RETURN: traffic under check has not settled; ECHO: a node was added
uint16 UNSETTLED=1024  # RETURN: a label under check could still improve the routes
uint16 ROUTED=2048     # RETURN: some sensor holds installed routes
uint16 DIVERGED=4096   # RETURN: some node's variables have blown up
uint16 FINAL=8192      # INSTALL: the plan ends with these routes
uint16 HELD=16384      # OUTWARD: check the routes in force, and the prices that proved them
uint16 EXIT=1          # JOIN: data leaves the network at the sender
uint16 CHILD=2         # ACCEPT: the receiver is the sender's parent during set-up
uint16 TOPOLOGY=1      # REQUEST: a link has changed, not just a battery or a rate
uint16 BEHIND=2        # REQUEST: a JOIN was numbered below `plan`

uint8 kind         # one of HELLO to REQUEST
uint8 caution      # OUTWARD: how far the steps are damped after stalls, from 0
uint16 flags       # a sum of the flags above
uint32 plan        # number of the plan, from 1
uint32 sweep       # number of the sweep in its plan; sweep 0 surveys the network
uint32 iteration   # number of the iteration in its plan
uint32 check       # the sweep that began the check of the best routes; JOIN: hops from the sink
float64 load       # 1/s. OUTWARD: the target for the highest load. RETURN: the highest load seen
float64 bias       # OUTWARD: the pull towards few and cheap next hops, as a share of the target
float64 label      # bit/s. Routes under check lead to lower labels only. JOIN: 1/bit, its own cost
float64 traffic    # bit/s that the routes under check send over this link
float64 offer      # 1/bit: priced cost of a bit that the sender receives and takes to the sink

# Sums over the sender's subtree (RETURN, to its parent only), or the survey's totals (OUTWARD).
# Survey: sensors, traffic (bit/s), loads squared (1/s^2), loads cubed (1/s^3), batteries,
#   their energy (J), sensors' link ends, their sending costs (J/bit).
# Later sweeps: prices, their stiffness (s), primal and dual residuals squared, the bound's
#   numerator (1/s) and what its repair takes off it, its denominator and what its repair adds.
float64[8] sums
