# One packet of the example node `readings`. On <node>/readings, and on <exit>/delivered at the end.

string origin    # id of the sensor that made it
uint32 number    # count of that sensor's readings before this one
float64 value    # the example's measurement: s since that sensor started
string next_hop  # id of the neighbour that is to take it
uint32 hops      # count of links that it has crossed
