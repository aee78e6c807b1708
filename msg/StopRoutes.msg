# One node's routes for every stop of a moving sink. Latched on `<node>/stop_routes`.

string id         # the node
uint32 plan       # number of the plan
Leg[] legs        # none at the sink
float64[] shares  # of the time at each stop, 0 to 1, in the order of the network file; empty with `collect`
