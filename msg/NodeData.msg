# What one node knows of itself.

string id             # as typed in the network file
string role           # sensor, gateway or sink
float64 energy_j      # J left; infinite on mains power
float64 rate_bps      # bit/s that it makes
float64 idle_w        # W that it draws whatever the routes
bool has_position     # false if x_m, y_m and z_m are unknown
float64 x_m           # m
float64 y_m           # m
float64 z_m           # m
LinkInfo[] links      # one per neighbour
