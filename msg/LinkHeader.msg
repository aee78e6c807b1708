# What keeps one directed link in order. It opens every message between neighbours.
# A link's two topics, <a>/to/<b> and <a>/to/tree/to/<b>, count as one.

uint32 protocol      # protocol version; a message with another one is dropped
uint32 network       # number of the network; a message with another one is dropped
uint32 session       # changes when the sender restarts or gives the link up
uint32 peer_session  # the receiver's session as the sender knows it; 0 if unknown
uint32 serial        # count of messages on this link since the sender started, this one included
uint32 sequence      # place of the payload in this session, from 1; a resend repeats it; 0 if none
uint32 ack           # the sender holds every payload from the receiver up to this sequence
