# The routes in force at one node, as a mote needs them. Latched on <node>/radio_routes.

string address        # the node's own radio address from the hosts file, or else its id
uint32 plan           # as in ForwardingTable
RadioHop[] next_hops  # empty at the sink, at a gateway, and when it has no route
