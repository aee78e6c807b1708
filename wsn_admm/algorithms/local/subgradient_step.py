"""One node's iteration of the dual subgradient method, after Madan and Lall.

Scaled so that all the traffic is 1 and the loads of the first routing are near 1, it solves

    minimise   sum_i q_i^2 / n + eps sum_ij r_ij^2     over   0 <= q_i <= Q,  0 <= r_ij <= 1
    subject to sum_j (r_ij - r_ji) = g_i                      (potential nu_i; 0 at an exit)
               idle_i + sum_j (t_ij r_ij + u_ij r_ji) <= q_i  (price lambda_i >= 0)
               q_i = q_j                                      (gamma_ij = -gamma_ji)

For given duals the Lagrangian falls apart into one parabola for each q_i and each r_ij. The duals
then move along the constraints' violations: nu and lambda by diminishing steps.

Three things make it faster than the plain method: each dual's step is scaled by its curvature,
eps shrinks so that its bias goes, and routes and prices are taken from running means. The
schedules are tuned for speed, and do not meet the conditions of the proof of convergence.
"""

from dataclasses import dataclass

# Found by CMA-ES on seeds from 1000 up, for the fewest iterations to routes within 1%.
# _PRICE_FADE and _PRICE_MEMORY were then chosen to speed up the bound, which converges much later.
_FIRST_PRICE = 7.4
"""Each battery's price starts at this over n."""
_SMOOTHING = (1.45, 70.0, 0.91)
"""eps is a / (1 + k / b)^c in iteration k."""
_POTENTIAL_STEP = (1.77, 126.0, 0.99)
"""The potential's step has the same form, with these a, b and c."""
_SIZE_POWER = 0.16
"""Both schedules are multiplied by n / 15 to this power."""
_DEGREE_POWER = 0.415
"""The potential's step falls with the node's degree to this power."""
_CONSENSUS_STEP = 1.68
_PRICE_STEP_OF_RATES = 36.0
_PRICE_STEP_OF_LOAD = 0.715
_PRICE_FADE = (600.0, 0.7)
"""From iteration b on, the price's step shrinks by a further (b / k)^c."""
_FLOW_MEMORY = 7.9
"""The newest iterate has a weight of about this over k in the mean."""
_PRICE_MEMORY = 30.0


@dataclass(slots=True)
class Edge:
    """Node i's end of its link to j, with the latest values heard from j."""

    send: float
    """t_ij."""
    receive: float
    """u_ij."""
    from_exit: bool
    """Whether j is an exit, which sends nothing."""
    their_load: float = 0.0
    their_send_price: float = 0.0
    their_receive_price: float = 0.0
    rate: float = 0.0
    their_rate: float = 0.0
    load_multiplier: float = 0.0
    mean_flow: float = 0.0
    """The running mean of r_ij - r_ji."""


def best_rate(send_price: float, receive_price: float, smoothing: float) -> float:
    """The r in [0, 1] that minimises eps r^2 - (send_price - receive_price) r."""
    rate = (send_price - receive_price) / (2 * smoothing)
    return 0.0 if rate < 0 else min(rate, 1.0)


@dataclass(slots=True)
class SubgradientNode:
    """A node's data and variables."""

    edges: list[Edge]
    supply: float
    idle: float
    is_exit: bool
    has_battery: bool
    sensors: float
    mean_degree: float
    potential: float = 0.0
    price: float = 0.0
    mean_price: float = 0.0
    load: float = 0.0
    primal_squared: float = 0.0
    """This node's share of the squared violations."""
    dual_squared: float = 0.0
    """This node's share of the squared movement of potentials and prices."""

    def __post_init__(self) -> None:
        if self.has_battery:
            self.price = self.mean_price = _FIRST_PRICE / self.sensors
        self.update_load()

    @property
    def highest_load(self) -> float:
        """Q. The unit of load is at least the first routing's peak over the cube root of n."""
        return float(2 * self.sensors ** (1 / 3))

    def send_price(self, edge: Edge) -> float:
        """What this node gains by sending a bit."""
        return self.potential - self.price * edge.send

    def receive_price(self, edge: Edge) -> float:
        """What this node loses by receiving a bit."""
        return self.potential + self.price * edge.receive

    def iterate(self, iteration: int) -> None:
        """Find this iteration's rates, move the duals, and find the next iteration's load."""
        self.update_rates(self._scheduled(_SMOOTHING, iteration))
        self.update_multipliers(iteration)
        weight = _FLOW_MEMORY / (iteration - 1 + _FLOW_MEMORY)
        for edge in self.edges:
            edge.mean_flow += weight * (edge.rate - edge.their_rate - edge.mean_flow)
        weight = _PRICE_MEMORY / (iteration - 1 + _PRICE_MEMORY)
        self.mean_price += weight * (self.price - self.mean_price)
        self.update_load()

    def update_rates(self, smoothing: float) -> None:
        """Both ends of a link come to the same two rates."""
        for edge in self.edges:
            if not self.is_exit:
                edge.rate = best_rate(self.send_price(edge), edge.their_receive_price, smoothing)
            if not edge.from_exit:
                offer = edge.their_send_price
                edge.their_rate = best_rate(offer, self.receive_price(edge), smoothing)

    def update_load(self) -> None:
        """The q in [0, Q] that minimises q^2 / n - (lambda_i - sum_j gamma_ij) q."""
        pull = self.price - sum([edge.load_multiplier for edge in self.edges])
        self.load = min(max(pull * self.sensors / 2, 0.0), self.highest_load)

    def update_multipliers(self, iteration: int) -> None:
        """One projected step along the subgradient."""
        step = self._scheduled(_POTENTIAL_STEP, iteration)
        consensus_step = _CONSENSUS_STEP / (self.sensors * self.mean_degree)
        backlog, overload = self.supply, self.idle - self.load
        curvature = violation = 0.0
        for edge in self.edges:
            backlog += edge.their_rate - edge.rate
            overload += edge.send * edge.rate + edge.receive * edge.their_rate
            curvature += edge.send * edge.send + edge.receive * edge.receive
            disagreement = self.load - edge.their_load
            edge.load_multiplier += consensus_step * disagreement
            violation += disagreement * disagreement / 2
        lift = rise = 0.0
        if not self.is_exit:
            lift = step * backlog / len(self.edges) ** _DEGREE_POWER
            violation += backlog * backlog
        if self.has_battery:
            curvature /= _PRICE_STEP_OF_RATES * step
            curvature += self.sensors / _PRICE_STEP_OF_LOAD
            fade = min(_PRICE_FADE[0] / iteration, 1.0) ** _PRICE_FADE[1]
            rise = max(fade * overload / curvature, -self.price)
            violation += overload * max(overload, 0.0)
        self.potential += lift
        self.price += rise
        self.primal_squared, self.dual_squared = violation, lift * lift + rise * rise

    def _scheduled(self, schedule: tuple[float, float, float], iteration: int) -> float:
        """A schedule's value in that iteration. It is the same at every node."""
        first, onset, decay = schedule
        return float(first * (self.sensors / 15) ** _SIZE_POWER / (1 + iteration / onset) ** decay)
