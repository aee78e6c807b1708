"""The default algorithm's constants. docs/method.md says how they were found.

All are ratios, so no result depends on units. In the formulas n counts the sensors, G is the whole
traffic, q the target load and k the iteration.
"""

from typing import Final

SAFE: Final = 5
"""The caution at which the plain two-block ADMM takes over. The next stall starts again at 0."""

# A link's penalty: rho = RHO q/G^2 (5T/G)^-RHO_TRAFFIC (n/15)^-RHO_SIZE (nu G/q)^RHO_POTENTIAL
# (|f|/T)^-RHO_FLOW, for throughput T, potential nu and flow f, each above a floor.
RHO: Final = 9.1
RHO_TRAFFIC: Final = 0.83
RHO_SIZE: Final = 0.2
RHO_POTENTIAL: Final = 0.66
RHO_FLOW: Final = 0.29
RHO_AT_EXIT: Final = 0.01
"""An exit takes whatever it is sent, so disagreement with it costs next to nothing."""
TRAFFIC_FLOOR: Final = 1.9
POTENTIAL_FLOOR: Final = 0.076
FLOW_FLOOR: Final = 0.29

# A battery's stiffness: sigma = SIGMA/(n q) (n gamma + floor)^SIGMA_PRICE (n/15)^-SIGMA_SIZE
# sqrt(1 + min(k, SIGMA_RAMP)/10).
SIGMA: Final = 15.0
SIGMA_PRICE: Final = 0.75
SIGMA_SIZE: Final = 0.54
SIGMA_RAMP: Final = 61.0
PRICE_FLOOR: Final = 0.28

# Dual steps.
TAU_OUTWARD: Final = 0.63
TAU_RETURN: Final = 1.1
TAU_PRICE: Final = 0.24
TARGET_GAIN: Final = 6.6
TARGET_LEAD: Final = 1.3
TARGET_CLIP: Final = 0.42

SMOOTHING: Final = 0.6
"""The weight of the newest value in the T, nu and gamma that penalties are made from."""
FLOW_MEMORY: Final = 13.0
"""Routes are made from a running mean of the flows, with weight M / (k + M)."""

# The bias follows the gap down to nothing. Each term below is a multiple of it.
BIAS_CAP: Final = 0.51
BIAS_HALF_LIFE: Final = 11.0
BIAS_SIZE: Final = 0.32
"""The cap has halved after BIAS_HALF_LIFE (n/15)^-BIAS_SIZE iterations."""
BIAS_FADE: Final = 300.0
"""From about this iteration it falls as 1/k^2, or the gap would only crawl down with it."""
THRIFT: Final = 0.024
"""On each sensor's own load, against waste."""
HOP_TOLL: Final = 0.8
"""On every hop, against loops."""
SPLIT_TOLL: Final = 0.091
"""On a sensor's lesser next hops, so that it keeps few."""
SPLIT_TOLL_FLOOR: Final = 1.6
WAKE: Final = 2.0
"""A resting link must promise this many times the split toll to be tried."""
THINNING: Final = 0.42
"""Next hops with a smaller share than this are left out of the routes."""
CROWD: Final = 16
CROWDED_THINNING: Final = 1.7
"""The same for the third and further next hops of a sensor with more than CROWD neighbours."""

# Sweeps over all links come every FULL_EVERY + FULL_GROWTH sqrt(k) iterations.
FULL_EVERY: Final = 0.69
FULL_GROWTH: Final = 1.1
SETTLE_SWEEPS: Final = 11.0
"""Labels may move for so many sweeps of a check, and a few more in large networks."""
BOUND_SETTLED: Final = 0.089
"""Prices are replaced once the repairs cost less than this times the bias."""
BOUND_PRIZE: Final = 0.32
"""They get a full sweep of their own if they seem to cut it to this share."""

# A stall: the gap has not shrunk by a fifth in STALL sqrt(n/15) + STALL_GROWTH k iterations.
STALL: Final = 40.0
STALL_GROWTH: Final = 0.3
STALL_BIAS: Final = 0.6
STALL_GAIN: Final = 0.5
STALL_PRICE_WEIGHT: Final = 0.7

WARM_SWEEPS: Final = 6
"""For so long a warm plan keeps the bias at its least."""
WARM_RANGE: Final = 2.0
"""A plan starts cold once the traffic or the first routing's load has moved by this factor."""
WARM_STALLS: Final = 2
"""A warm plan that stalls so often is replaced by a cold one."""
