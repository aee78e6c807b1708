# The order in which one agent's inputs came, so that a replay can repeat it. On <node>/journal.

string id         # the node
uint32 boot       # as in NodeInfo
uint32 number     # count of journal messages before this one since that start
string[] words    # ids and statuses that the entries refer to, by position

# Entries, little-endian: one byte for the kind, then its values.
#   0 start          1 receive (uint32 word: neighbour, uint32 session, uint32 serial)
#   2 tick (float64 s)          3 update (float64 J, float64 bit/s)
#   4 add a neighbour (uint32 word, float64 J/bit to send, float64 J/bit to receive)
#   5 trigger        6 stop (uint32 word: status)
uint8[] entries
