# How a node started: all that is needed to build its agent again. Latched on <node>/info.

NodeData node         # its own data
LinkInfo[] far_ends   # what each neighbour pays on its link to this node, so that it can accept a newcomer
uint32 boot           # tells this start from the node's other starts
string settings       # JSON: the agent's settings, the state that it restored, `protocol`, and its radio as `air`
