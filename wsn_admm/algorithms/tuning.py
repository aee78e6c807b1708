"""The default algorithm's constants. `benchmarks/tune.py` searches for them and weighs each.

All are ratios, so no result depends on units. In the formulas n counts the sensors and k the
iterations. `penalties.py` says how the first two groups are used.
"""

from typing import Final

SAFE: Final = 7
"""The caution at which the plain two-block ADMM takes over. The next stall starts again at 0."""

# A link's penalty and a battery's stiffness.
SCALE: Final = 54.0
RHO: Final = 2.4
SIGMA: Final = 7.1
POWER: Final = 0.85
RHO_AT_EXIT: Final = 0.016
"""An exit takes whatever it is sent, so disagreement with it costs next to nothing."""
POTENTIAL_FLOOR: Final = 0.086

# How far a penalty moves from the usual one.
BALANCE: Final = 0.14
BALANCE_DECAY: Final = 0.077
PENALTY_RANGE: Final = 2.9
BATTERY_SLOPE: Final = 1.9

OVERHEARING_PROXIMAL: Final = 4.0
"""Over the bystanders' slopes, since several neighbours of each move at once."""

# How the sink moves the target.
TARGET_GAIN: Final = 0.6
TARGET_LEAD: Final = 0.25
TARGET_CLIP: Final = 0.57
UNPRICED: Final = 0.061
"""How much a battery with no price adds to the slope that the sink reckons with."""

SMOOTHING: Final = 0.34
"""The weight of the newest value in the throughput, potential and price that set penalties."""
FLOW_MEMORY: Final = 26.0
"""Routes are made from a running mean of the flows, with weight M / (k + M)."""

# The bias follows the gap down to nothing. The tolls and the thinning are multiples of it.
BIAS_CAP: Final = 0.5
BIAS_HALF_LIFE: Final = 22.0
"""The cap has halved after BIAS_HALF_LIFE / n^(1/3) iterations."""
BIAS_FLOOR: Final = 0.08
HOP_COST: Final = 0.57
SPLIT_COST: Final = 0.16
"""On a sensor's lesser next hops, so that it keeps few."""
WAKE: Final = 2.7
"""A resting link must promise this many times the split toll to be tried."""
THINNING: Final = 0.59
"""Next hops with a smaller share than this are left out of the routes."""
CROWD: Final = 16
CROWDED_THINNING: Final = 1.4
"""The same for the third and further next hops of a sensor with more than CROWD neighbours."""
LEAST_PRICE_SHARE: Final = 0.3
"""The share of the gap that the proof may spend on the least prices of nearly empty relays."""

FULL_PACE: Final = 1.2
"""Sweeps over all links come every FULL_PACE sqrt(k) iterations."""
SETTLE_SWEEPS: Final = 16.0
"""Labels may move for so many sweeps of a check, and a few more in large networks."""

# A stall: the gap has not shrunk by a fifth in STALL + STALL_GROWTH k iterations.
STALL: Final = 19.0
STALL_GROWTH: Final = 0.3
DAMPING: Final = 0.58
"""What each step of caution leaves of the daring."""

WARM_SWEEPS: Final = 6
"""For so long a warm plan keeps the bias at its least."""
WARM_RANGE: Final = 2.0
"""A plan starts cold once the traffic or the first routing's load has moved by this factor."""
WARM_STALLS: Final = 2
"""A warm plan that stalls so often is replaced by a cold one."""

# How a moving sink shifts its time between stops: `protocol/mobile/shared_battery.py`.
STOP_GAIN: Final = 0.45
STOP_CURVATURE: Final = 1.0
"""A curvature that every stop has, in units of the mean priced cost."""
STOP_DAMPING: Final = 0.3
"""What a stall leaves of the gain, if the shares were swinging."""
STOP_LEAD: Final = 1.0
"""For so many iterations a cost is expected to go on as it has just done."""
STOP_MEMORY: Final = 15.0
"""As FLOW_MEMORY, for the running means of the shares, the flows and the prices."""
STOP_LEAST: Final = 0.002
"""A stop that has lost its share leaves the mean once it has less than this there."""
STOP_STIFFNESS: Final = 0.15
"""On the stiffness of a battery that several stops share."""
STOP_MARGIN: Final = 0.04
"""A stop with no share sleeps if it costs this much more than the mean."""
