# One message of the paper's ADMM on one directed link, from node i to node j.
# The duals belong to the scaled problem. j needs neither the slack nor the last two multipliers:
# they are here so that a recording holds the whole iterate.

LinkHeader header
Control control

# The variables are new in a STEP.
# Any other message repeats those last sent on this link, or has 0 before the first.
float64 rate                     # primal r_ij, bit/s: what the sender sends to the receiver
float64 net_rate                 # primal A_ij, bit/s: that, less what comes back
float64 load                     # primal q_i, 1/s: the sender's copy of the highest load
float64 slack                    # primal z_i, 1/s: how far the sender's own load is below that
float64 rate_multiplier          # dual lambda_ij, no unit: of r_ij - r_ji = A_ij
float64 reverse_multiplier       # dual lambda_ji, no unit: of r_ji - r_ij = A_ji
float64 load_multiplier          # dual phi_ij, no unit: of q_i = q_j
float64 conservation_multiplier  # dual mu_i, no unit: of the sender's balance of flow
float64 energy_multiplier        # dual gamma_i, no unit: of the sender's balance of energy
