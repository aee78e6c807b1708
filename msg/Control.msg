# Set-up, the check of routes and bound, and the stop. The same for every algorithm.
# A load is a sensor's power over its energy: the inverse of its lifetime.
# A field is 0 in every kind of message that its comment does not name.

# Values of `kind`.
uint8 HELLO=0      # no payload: an acknowledgement or a heartbeat
uint8 PROBE=1      # no payload: asks for a HELLO
uint8 JOIN=2       # set-up: the sender is in this plan
uint8 ACCEPT=3     # set-up: answers a JOIN
uint8 EXPAND=4     # set-up: the outermost nodes may send their JOINs
uint8 ECHO=5       # set-up: answers an EXPAND
uint8 OUTWARD=6    # a sweep, from a predecessor to a successor
uint8 RETURN=7     # a sweep, from a successor to a predecessor
uint8 STEP=8       # an iteration of an algorithm that does not ride on the sweeps
uint8 INSTALL=9    # the sender has switched to the routes of `check`
uint8 WITHDRAW=10  # the sender has no route left
uint8 REQUEST=11   # asks the sink for a new plan
uint8 REPORT=12    # only in bags of protocol 3; reports now have the type TreeEdge
uint8 MORE=13      # asks a child for the next 16 parts of its report
uint8 GOODBYE=14   # no payload: the sender is stopping
uint8 QUALITY=15   # the link's delivery ratios, as the sender's driver has measured them
uint8 FIGURES=16   # only in bags of protocol 3; a tour's figures now have the type TreeEdge
uint8 SWITCH=17    # the sender has switched to the routes for a stop of a moving sink
uint8 OPEN=18      # from now on the sender also uses this link's topic of the type TreeEdge

# Bits of `flags` in an OUTWARD.
uint16 FULL=1          # this sweep crosses resting links too
uint16 NEW_ROUTES=2    # start a check of the routes
uint16 SETTLE=4        # labels may still move in this sweep
uint16 NEW_PRICES=8    # start a check of the bound
uint16 KEEP_PRICES=16  # the last sweep's prices gave the best bound; also in an INSTALL
uint16 COLD=32         # forget the variables of earlier plans
uint16 BEGIN=8192      # the first sweep of a search
uint16 HELD=16384      # check the routes in force, and the prices that proved them
uint16 CENSUS=32768    # count the sensors that limit the lifetime, in place of an iteration

# Bits of `flags` in an OUTWARD or a RETURN.
uint16 WANTS=128  # the routes under check would like to send to the receiver
uint16 USES=256   # they do

# Bits of `flags` in a RETURN.
uint16 CENSUS_TAKEN=2  # it answers a CENSUS
uint16 AWAKE=64        # the next sweep must cross this link

# More of them, each set if it holds anywhere in the sender's subtree.
uint16 ODD=1           # a sensor is so unusual that a census may find it beyond help
uint16 CHANGED=512     # traffic under check has not settled; in an ECHO, a node has joined
uint16 UNSETTLED=1024  # a label under check could still improve the routes
uint16 ROUTED=2048     # some sensor holds installed routes
uint16 DIVERGED=4096   # some node's variables have blown up
uint16 OVER_PIN=32768  # the routes under check load a pinned sensor beyond its limit

# Bits of `flags` in other kinds.
uint16 EXIT=1       # JOIN: data leaves the network at the sender
uint16 CHILD=2      # ACCEPT: the receiver is the sender's parent during set-up
uint16 HAND_OVER=1  # EXPAND: there is one outermost node, which leads the set-up from here on
uint16 FINAL=8192   # INSTALL: the plan ends with these routes
uint16 RETURNING=1  # GOODBYE: the sender is the sink, and may be back soon

# Values of `flags` in a REQUEST.
uint16 READING=0   # a battery, a rate or a delivery ratio has changed, or a user has asked
uint16 TOPOLOGY=1  # a link has come or gone
uint16 BEHIND=2    # a JOIN was numbered below `plan`
uint16 FAULT=3     # a neighbour's message could not be used

# Values of `caution` in a final INSTALL: what the nodes are to report.
uint8 REPORT_NONE=0
uint8 REPORT_ROUTES=1
uint8 REPORT_FULL=2

# One of the kinds above.
uint8 kind

# OUTWARD, RETURN: how far the steps are damped after stalls, 0 to 7.
# INSTALL: one of REPORT_NONE, REPORT_ROUTES and REPORT_FULL.
# SWITCH: the stop, counted from 0 in the order of the network file.
uint8 caution

# A sum of the bits for this kind. REQUEST: one of READING, TOPOLOGY, BEHIND and FAULT.
uint16 flags

# Number of the plan, from 1. After 2^31 - 1 comes 1 again.
# REQUEST: the plan to be replaced. HELLO, PROBE, GOODBYE, QUALITY and OPEN belong to no plan.
uint32 plan

# OUTWARD, RETURN: number of the sweep in its plan. Sweep 0 surveys the network.
uint32 sweep

# OUTWARD, RETURN, STEP: number of the iteration in its plan.
uint32 iteration

# OUTWARD, RETURN: the sweep that began the check of the best routes so far.
# INSTALL: the sweep that began the check of these routes.
# JOIN: hops from the sender to the sink.
# ECHO: how many nodes have joined behind the sender.
# SWITCH: count of the moving sink's arrivals, as in Visit.
uint32 check

# 1/s. OUTWARD: the target for the highest load.
# RETURN: the highest load in the sender's subtree, under the routes that are being checked.
# INSTALL: the highest load under these routes, among the sensors that are not pinned.
float64 load

# OUTWARD: the pull towards few and cheap next hops, as a share of the target.
# RETURN, 1/s: as `load`, but among the sensors that are not pinned.
float64 bias

# OUTWARD, RETURN, bit/s: the sender's label. Routes under check lead to lower labels only.
# JOIN, 1/bit: the battery shares that a bit takes on the sender's cheapest way to an exit.
# INSTALL: a whole number that tells this plan from any other with the same `plan`.
# QUALITY: the share of the sender's attempts that arrive; 0 if not measured.
float64 label

# OUTWARD, RETURN with USES: bit/s that the routes under check send over this link.
float64 traffic

# OUTWARD, RETURN, 1/bit: priced cost of a bit that the sender receives and takes to the sink.
# JOIN, 1/bit: `label`, and the sender's own share for receiving the bit.
# INSTALL: the `label` of the plan whose reports the sink holds; 0 if it holds none.
# QUALITY: the share of the receiver's attempts that arrive; 0 if not measured.
float64 offer

# RETURN: sums over the sender's subtree, to its parent only.
#   Sweep 0: sensors, traffic (bit/s), loads squared (1/s^2), loads cubed (1/s^3), batteries,
#     their energy (J), sensors' link ends, their sending costs (J/bit).
#   A census, over the limiting sensors: their count, prices, relayed traffic (bit/s), price times
#     log(energy in J), price times own load (1/s). Then over the other batteries that are not
#     pinned: log(energy in J), idle power (W), loads squared (1/s^2).
#   Other sweeps: prices, their stiffness (s), primal and dual residuals squared, the bound's
#     numerator (1/s) and what its repair takes off it, its denominator and what its repair adds.
# OUTWARD: from sweep 1, the whole network's sums of sweep 0. With CENSUS: the highest load (1/s),
#   the sum of the prices, and the factor by which a sensor's load may exceed its pin.
float64[8] sums
