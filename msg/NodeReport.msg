# What one node tells the sink of itself. What `--reports` leaves out is empty or 0.

string id        # as typed in the network file
string[] lost    # ids of the neighbours that it cannot hear
string[] causes  # for each of those, why

# With `--reports routes` or `full`.
NextHop[] next_hops  # its routes
float64 rate_bps     # bit/s that it makes
string[] children    # ids of the neighbours that report through it
float64 pinned_s     # s that it lasts, if it is beyond help; else 0

# With `--reports full`.
float64 price             # its battery's weight in the best bound, as in ForwardingTable
float64 energy_j          # J left; 0 on mains power
NodeDetails[<=1] details  # empty if they are as the sink holds them
