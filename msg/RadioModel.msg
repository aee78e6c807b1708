# What it costs a radio to move a bit. The names are those of `radio` in a network file.

float64 electronics_j_per_bit   # J/bit to send, at any distance
float64 amplifier_j_per_bit_m2  # J/bit to send, for each metre to the power of the exponent
float64 receive_j_per_bit       # J/bit to receive
float64 path_loss_exponent      # no unit, 1 to 8
float64 range_m                 # m; 0 if not given
float64 payload_bytes           # bytes of data in a frame; 0 if not given
float64 overhead_bytes          # bytes that a frame adds to those
float64 ack_bytes               # bytes in an acknowledgement
float64 overhearing             # share of a frame for another node that a neighbour pays to receive
float64 send_j_per_frame        # J for each frame that is sent, on top of its bits
float64 receive_j_per_frame     # J for each frame that is received, on top of its bits
float64 listen_w                # W for listening to an idle channel

# With a MAC, what the numbers above were worked out from. Else empty.
string preset             # name of the radio
string mac                # name of the MAC
string[] setting_names    # other keys of the network file
float64[] setting_values  # their values, in the units of that file
