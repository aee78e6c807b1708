# One end of a link. Costs include retries.

string neighbour                 # id of the node at the other end
float64 send_j_per_bit           # J/bit that this node pays to send
float64 receive_j_per_bit        # J/bit that this node pays to receive
