# The beacon of a moving sink, which the sensors in range of a stop hear. Latched on `<stop>/visit`.

string stop    # its id
uint32 number  # counts the sink's arrivals, from 1
bool present   # false once it has left
