# One next hop of a sensor whose sink moves.

string stop      # it holds while the sink is at this stop; empty if it always does
string next_hop  # a neighbour, or the sink
float64 share    # 0 to 1. With `stay`, of the sensor's traffic at that stop; with `collect`, of all of it
