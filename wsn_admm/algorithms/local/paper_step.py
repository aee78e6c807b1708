"""One node's iteration of the paper's Algorithm 1: equations 32 to 40, each in closed form.

The problem is its model 30, in scaled units. Node i sends r_ij to j, and holds a copy q_i of the
highest load:

    minimise sum q_i (or sum q_i^2)   subject to   r, q, z >= 0   and
      I    r_ij - r_ji = A_ij                    (multiplier lambda_ij)
      II   sum_j A_ij = g_i                      (mu_i)
      III  power_i = (q_i - z_i) e_i             (gamma_i)
      IV   q_i = q_j                             (phi_ij)

The paper's power is sum_j C_ij r_ij. Here it also holds idle power and the cost U_ij of receiving.
By I, what i receives is r_ij - A_ij, so III stays a constraint on i's own variables:

    power_i = idle_i + sum_j (C_ij r_ij + U_ij (r_ij - A_ij))

docs/paper.md lists where the steps depart from the printed ones.
"""

from dataclasses import dataclass


@dataclass(slots=True)
class Edge:
    """Node i's end of its link to j, with the latest values heard from j."""

    send: float
    """C_ij."""
    receive: float
    """U_ij."""
    to_predecessor: bool
    """Whether j steps first. Node i then updates the link's multipliers."""
    may_send: bool = True
    rate: float = 0.0
    net_rate: float = 0.0
    their_rate: float = 0.0
    their_net_rate: float = 0.0
    their_load: float = 0.0
    rate_multiplier: float = 0.0
    """lambda_ij."""
    reverse_multiplier: float = 0.0
    """lambda_ji."""
    load_multiplier: float = 0.0
    """phi_ij, which is -phi_ji."""
    moved: float = 0.0
    """How far A_ij moved in i's last iteration."""
    they_moved: float = 0.0


@dataclass(slots=True)
class PaperNode:
    """A node's data and variables. Each `update` minimises over one variable after another."""

    edges: list[Edge]
    """In the order of the neighbours' indices."""
    supply: float
    """g_i. At the sink, minus all the traffic."""
    energy: float | None
    """e_i. None on mains power, where there is no constraint III."""
    idle: float
    penalty: float
    """rho."""
    dual_step: float
    squared: bool
    """Whether the objective is q^2 (equation 40) rather than q (33)."""
    load: float = 0.0
    slack: float = 0.0
    conservation_multiplier: float = 0.0
    energy_multiplier: float = 0.0
    primal_squared: float = 0.0
    """This node's share of the squared norm of equation 19."""
    dual_squared: float = 0.0
    """The same for equation 20, with (r, q) as the first block and (z, A) as the second."""

    def iterate(self) -> None:
        """The body of Algorithm 1."""
        slack = self.slack
        self.update_rates()
        self.update_load()
        self.update_slack()
        self.update_net_rates()
        self.update_multipliers()
        self._measure_movement(self.slack - slack)

    def overdraft(self) -> float:
        """The left side of III less its right side."""
        if self.energy is None:
            return 0.0
        power = self.idle
        for edge in self.edges:
            power += edge.send * edge.rate + edge.receive * (edge.rate - edge.net_rate)
        return power - (self.load - self.slack) * self.energy

    def update_rates(self) -> None:
        """Equation 32."""
        rho, pull = self.penalty, self._energy_pull()
        for edge in self.edges:
            if not edge.may_send:
                continue
            cost = 0.0 if self.energy is None else edge.send + edge.receive
            slope = (
                2 * (edge.rate - edge.their_rate)
                + (edge.their_net_rate - edge.net_rate)
                + (edge.rate_multiplier - edge.reverse_multiplier) / rho
                + cost * pull
            )
            rate = max(edge.rate - slope / (2 + cost * cost), 0.0)
            pull += cost * (rate - edge.rate)
            edge.rate = rate

    def update_load(self) -> None:
        """Equation 33, or 40."""
        rho, load, energy = self.penalty, self.load, self.energy or 0.0
        slope = (2 * load if self.squared else 1.0) / rho - energy * self._energy_pull()
        for edge in self.edges:
            slope += load - edge.their_load + edge.load_multiplier / rho
        curvature = (2 / rho if self.squared else 0.0) + energy * energy + len(self.edges)
        self.load = max(load - slope / curvature, 0.0)

    def update_slack(self) -> None:
        """Equation 34."""
        if self.energy is not None:
            self.slack = max(self.slack - self._energy_pull() / self.energy, 0.0)

    def update_net_rates(self) -> None:
        """Equation 35."""
        rho, pull = self.penalty, self._energy_pull()
        surplus = self._imbalance() + self.conservation_multiplier / rho
        for edge in self.edges:
            cost = 0.0 if self.energy is None else edge.receive
            mismatch = edge.rate - edge.their_rate - edge.net_rate + edge.rate_multiplier / rho
            edge.moved = (mismatch - surplus + cost * pull) / (2 + cost * cost)
            edge.net_rate += edge.moved
            surplus += edge.moved
            pull -= cost * edge.moved

    def update_multipliers(self) -> None:
        """Equations 36 to 39."""
        step, imbalance, overdraft = self.dual_step, self._imbalance(), self.overdraft()
        self.conservation_multiplier += step * imbalance
        self.energy_multiplier += step * overdraft
        self.primal_squared = imbalance * imbalance + overdraft * overdraft
        for edge in self.edges:
            if edge.to_predecessor:
                forward = edge.rate - edge.their_rate - edge.net_rate
                reverse = edge.their_rate - edge.rate - edge.their_net_rate
                disagreement = self.load - edge.their_load
                edge.rate_multiplier += step * forward
                edge.reverse_multiplier += step * reverse
                edge.load_multiplier += step * disagreement
                self.primal_squared += (
                    forward * forward + reverse * reverse + disagreement * disagreement
                )

    def _imbalance(self) -> float:
        return sum([edge.net_rate for edge in self.edges]) - self.supply

    def _energy_pull(self) -> float:
        return self.overdraft() + self.energy_multiplier / self.penalty

    def _measure_movement(self, slack_moved: float) -> None:
        """Equation 20: rho F^T D times the movement of z and A, one entry for each r and for q."""
        energy = self.energy or 0.0
        shift = 0.0
        if energy:
            shift = energy * slack_moved - sum([e.receive * e.moved for e in self.edges])
        total = energy * shift * energy * shift
        for edge in self.edges:
            if edge.may_send:
                entry = edge.they_moved - edge.moved + (edge.send + edge.receive) * shift
                total += entry * entry
        self.dual_squared = self.penalty * self.penalty * total
