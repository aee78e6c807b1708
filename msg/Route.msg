# One link of the routes.

string sensor     # id of the sender
string next_hop   # id of the receiver
float64 rate_bps  # bit/s on this link
float64 share     # of the sender's traffic, 0 to 1
