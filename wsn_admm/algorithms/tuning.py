"""The default algorithm's constants. `benchmarks/tune.py` searches for them and weighs each.

All are ratios, so no result depends on units. In the formulas n counts the sensors and k the
iterations. `penalties.py` says how the first two groups are used.
"""

from typing import Final

SAFE: Final = 7
"""The damping level at which two-block ADMM takes over. After the next stall the level is 0."""

# A link's penalty and a battery's stiffness.
SCALE: Final = 54.0
"""A sensor's flow scale is this many times the flow that would use up the target load."""
RHO: Final = 2.4
"""The factor on a link's penalty."""
SIGMA: Final = 7.1
"""The factor on a battery's stiffness, which is the penalty on its load constraint."""
POWER: Final = 0.85
"""The exponent with which penalties and stiffnesses follow potentials, traffic and prices."""
RHO_AT_EXIT: Final = 0.016
"""An exit takes whatever it is sent, so disagreement with it costs next to nothing."""
POTENTIAL_FLOOR: Final = 0.086
"""Added to a sensor's scaled potential, so that a penalty is never 0."""

# How far a penalty moves from the usual one.
BALANCE: Final = 0.14
"""Residual balancing: the most that the logarithm of a penalty moves in one iteration."""
BALANCE_DECAY: Final = 0.077
"""The share of the balancing so far that is undone in each iteration."""
PENALTY_RANGE: Final = 2.9
"""A proposed penalty stays within this factor of the usual one."""
BATTERY_SLOPE: Final = 1.9
"""The weight of the battery's term in a proposed penalty."""

OVERHEARING_PROXIMAL: Final = 4.0
"""The proximal weight of a link, as a multiple of the slopes of the overhearing tolls. It is above
1 because several neighbours of an overhearing node move at once."""

# How the sink moves the target.
TARGET_GAIN: Final = 0.6
"""The gain on the amount by which the prices' sum exceeds 1."""
TARGET_LEAD: Final = 0.25
"""The gain on the change in that sum."""
TARGET_CLIP: Final = 0.57
"""The most that the target moves in one iteration, as a share of itself."""
UNPRICED: Final = 0.061
"""The share of its stiffness that a battery with no price adds to the sum that the sink uses."""

SMOOTHING: Final = 0.34
"""The weight of the newest value in the throughput, potential and price that set penalties."""
FLOW_MEMORY: Final = 26.0
"""Routes are made from a running mean of the flows, with weight M / (k + M)."""

# The bias pulls towards few and short routes, and shrinks with the gap. The bias costs and the
# thinning are multiples of it.
BIAS_CAP: Final = 0.5
BIAS_HALF_LIFE: Final = 22.0
"""The cap has halved after BIAS_HALF_LIFE / n^(1/3) iterations."""
BIAS_FLOOR: Final = 0.08
"""The least bias, as a share of the gap that was asked for."""
HOP_COST: Final = 0.57
"""The bias cost on every bit that is sent, against detours."""
SPLIT_COST: Final = 0.16
"""The bias cost on a sensor's lesser next hops, so that the sensor keeps few."""
WAKE: Final = 2.7
"""A resting link must promise a gain of this many times the split cost to be tried."""
THINNING: Final = 0.59
"""Next hops with a smaller share than this are left out of the routes."""
CROWD: Final = 16
CROWDED_THINNING: Final = 1.4
"""The same for the third and further next hops of a sensor with more than CROWD neighbours."""
LEAST_PRICE_SHARE: Final = 0.3
"""The share of the gap that the bound may lose to the least prices of nearly empty relays."""

FULL_PACE: Final = 1.2
"""Sweeps over all links come every FULL_PACE sqrt(k) iterations."""
SETTLE_SWEEPS: Final = 16.0
"""Labels may move for so many sweeps of a check, and a few more in large networks."""

# A stall: the gap has not shrunk by a fifth in STALL + STALL_GROWTH k iterations.
STALL: Final = 19.0
STALL_GROWTH: Final = 0.3
DAMPING: Final = 0.58
"""Each damping level multiplies the step factor by this."""

WARM_SWEEPS: Final = 6
"""For this many sweeps, a plan with a warm start keeps the bias at its floor."""
WARM_RANGE: Final = 2.0
"""A plan starts cold once the traffic or the first routing's load has moved by this factor."""
WARM_STALLS: Final = 2
"""A warm plan that stalls so often is replaced by a cold one."""

# How a moving sink shifts its time between stops: `protocol/mobile/shared_battery.py`.
STOP_GAIN: Final = 0.45
"""The first gain of the step that moves time towards the cheaper stops."""
STOP_CURVATURE: Final = 1.0
"""A curvature that every stop has, in units of the mean priced cost."""
STOP_DAMPING: Final = 0.3
"""A stall multiplies that gain by this, if the shares were oscillating."""
STOP_LEAD: Final = 1.0
"""Each stop's cost is extrapolated this many iterations along its latest change."""
STOP_MEMORY: Final = 15.0
"""As FLOW_MEMORY, for the running means of the shares, the flows and the prices."""
STOP_LEAST: Final = 0.002
"""Once a stop has lost its share, its mean share is set to 0 when it falls to this."""
STOP_STIFFNESS: Final = 0.15
"""The factor on the stiffness of a battery that several stops share."""
STOP_MARGIN: Final = 0.04
"""A stop with no share sleeps if it costs this much more than the mean."""
