# The order in which one agent's inputs came, so that a replay can repeat it. On <node>/journal.

# Kinds of entry, each with its values. A word is a uint32 position in `words`.
uint8 START=0
uint8 RECEIVE=1              # word: neighbour; uint32 session; uint32 serial
uint8 TICK=2                 # float64 s since the start
uint8 UPDATE=3               # float64 J left; float64 bit/s made
uint8 ADD_NEIGHBOUR=4        # word: neighbour; float64 J/bit to send; float64 J/bit to receive
uint8 TRIGGER=5              # a user has asked for a plan
uint8 STOP=6                 # word: status
uint8 ADD_LOSSY_NEIGHBOUR=7  # as ADD_NEIGHBOUR; then the float64 delivery ratios to it and from it
uint8 LOSE=8                 # word: a neighbour whose link is dead until a probe crosses it
uint8 REGAIN=9               # word: a neighbour whose link works
uint8 DOUBT=10               # word: a neighbour whose link is to be probed
uint8 EXPLAIN=11             # word: neighbour; word: why it cannot be heard
uint8 LEAVE=12               # the node is stopping
uint8 SHUT=13                # word: a neighbour whose link is dead until a REGAIN
uint8 SET_QUALITY=14         # word: neighbour; the float64 delivery ratios to it and from it
uint8 ARRIVE=15              # word: a stop of the moving sink; uint32 count of its arrivals

string id         # the node
uint32 boot       # as in NodeInfo
uint32 number     # count of journal messages before this one since that start
string[] words    # ids, statuses and causes that the entries refer to, by position

# Entries, little-endian and with no padding: one byte for the kind, then its values.
uint8[] entries
