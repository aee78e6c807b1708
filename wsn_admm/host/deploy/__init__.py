"""`wsn-admm deploy`: splits a network into one folder for each host."""
