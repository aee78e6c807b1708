# What the sink knows after one sweep. On the topic `progress`.

uint32 plan              # number of the plan
uint32 iteration         # number of the iteration in that plan
string status            # empty while the plan runs; then as in Result
uint32 check             # which routing is the best so far, as in ForwardingTable
uint32 nodes             # how many take part, the sink included
float64 lifetime_s       # s that the best routes last; infinite if they drain no battery
float64 upper_bound_s    # s that no routing can exceed; infinite while none is proven
float64 primal_residual  # disagreement between neighbours, scaled, no unit
float64 dual_residual    # movement in the last iteration, scaled, no unit
