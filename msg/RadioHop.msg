# One line of a RadioTable.

string id       # the neighbour
string address  # its radio address from the hosts file, or else its id
uint8 weight    # packets for it in each round of packets; the weights sum to at most 100
