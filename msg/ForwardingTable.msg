# The routes in force at one node. Latched on <node>/routes.

NodeData node         # the data and links that these routes were planned with
uint32 plan           # the plan that they come from; 0 before the first
uint32 check          # which of that plan's routings they are; 0 is its first
bool final            # false for the provisional first routing and for routes restored from disk
bool cut_off          # the sensor has no way to the sink
NextHop[] next_hops   # shares sum to 1; empty at the sink, at a gateway and when cut off
float64 price         # its battery's weight in the best bound; divide by the sum over all sensors
uint64 messages       # sent to neighbours since the last finished plan gave way to a new one
uint64 bytes          # the size of those messages
