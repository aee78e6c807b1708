# How one sensor fares under the routes.

string id           # as typed in the network file
float64 power_w     # W
float64 lifetime_s  # s; infinite if its battery never drains
