# What a radio or its driver knows of one link. To <node>/link.

string neighbour  # id of the node at the other end
bool up           # false if frames to it no longer get through
