# The outcome of one plan. Latched on the topic `result`.

uint32 plan             # number of the plan
string status           # converged, iteration_limit, timeout, diverged, interrupted or broken
string algorithm        # admm, paper or subgradient
float64 lifetime_s      # s until the first battery is empty; infinite if none drains
float64 upper_bound_s   # s that no routing can exceed; infinite if none is proven
float64 gap             # upper_bound_s / lifetime_s - 1; infinite if none is proven
uint32 iterations       # count
uint64 messages         # count of messages between neighbours
uint64 bytes            # their size
float64 rounds          # messages per directed link
Route[] routes          # free of loops
SensorResult[] sensors  # those that took part
string[] unreachable    # ids of sensors with no path to the sink
string[] failed         # ids of sensors that have fallen silent
