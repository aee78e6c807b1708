# What the sink was told about the run, for monitoring only. Latched on the topic `run`.

uint32 version     # of the recording format
string engine      # ros or sim
string algorithm   # admm, paper or subgradient
bool persistent    # the nodes stay up and plan again
string[] roster    # ids of the nodes that are expected, in the order of the network file
string[] dropped   # ids that --drop-unreachable left out
string[] doomed    # ids that --fail will crash
