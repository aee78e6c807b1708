# The data of one node that seldom change.

string role              # sensor, gateway or sink
float64 idle_w           # W that it draws whatever the routes
float64 leak_w           # W of that which its battery leaks
float64[<=3] position_m  # x, y and z in m; empty if unknown
LinkInfo[] links         # one per neighbour in this plan
float64[] pdr            # for each link, the share of its attempts that arrive; empty if all are 1 or there is no radio
float64[] reverse_pdr    # the same for the neighbour's attempts
RadioModel[<=1] radio    # empty if only the links' costs are known
