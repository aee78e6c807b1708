# A request for a new plan that says who asks and why.

uint8 reason  # READING, TOPOLOGY, BEHIND or FAULT, as in Control
string node   # id of the node that asks
string text   # what has happened there, for the sink's log
