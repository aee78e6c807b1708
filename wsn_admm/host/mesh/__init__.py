"""How the hosts of a battery-powered mesh find each other with few packets."""
