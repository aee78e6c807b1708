# One part of what a subtree tells the sink at the end of a plan.

uint32 number       # count of the parts before this one
NodeReport[] nodes  # the nodes whose reports differ from those that the sink holds
bool last           # no part follows

# Totals over the whole subtree in the last part, and 0 in the others.
uint64 messages   # count of messages sent for this plan, these parts included
uint64 bytes      # their size
uint32 link_ends  # count of neighbours
float64 net_load  # 1/s: the highest load with the network's own traffic; 0 where that is not charged
uint32 checksum   # sum of the CRC-32 of every node's whole report, changed or not, modulo 2^32
