"""Maximum-lifetime routes for battery-powered sensor networks."""
