# What a radio or its driver knows of one link. To <node>/link.

string neighbour     # id of the node at the other end
bool up true         # false if frames to it no longer get through
float64 pdr          # share of this node's recent attempts that reached it; 0 if not measured
float64 reverse_pdr  # the same for its attempts to reach this node
