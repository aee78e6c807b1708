# One line of a forwarding table.

string id      # the neighbour
float64 share  # of the sensor's traffic, 0 to 1
