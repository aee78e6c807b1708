# What goes with the last Result of a sink that stays up. Latched on the topic `status`.

uint32 plan             # number of that result's plan
float64 net_lifetime_s  # s, with the network's own traffic charged too; NaN where it is not charged
string stale            # what has happened since, if the result may no longer hold; else empty
string[] failed         # ids, as in the Result
string[] causes         # for each of those, why its neighbours cannot hear it
