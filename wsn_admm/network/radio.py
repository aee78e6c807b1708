"""What it costs to move a bit."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Radio:
    """Sending costs `electronics + amplifier * distance ** exponent`; receiving is flat."""

    electronics_j_per_bit: float = 50e-9
    amplifier_j_per_bit_m2: float = 100e-12
    """Per metre to the power of `path_loss_exponent`."""
    receive_j_per_bit: float = 50e-9
    path_loss_exponent: float = 2.0
    range_m: float | None = None
    """Also stands in for the length of a link whose ends have no position."""

    def send_j_per_bit(self, distance_m: float) -> float:
        """The cost of one attempt."""
        loss: float = distance_m**self.path_loss_exponent
        return self.electronics_j_per_bit + self.amplifier_j_per_bit_m2 * loss


DEFAULT_PRESET = "first-order"
PRESETS = {
    "first-order": Radio(),
    "paper": Radio(receive_j_per_bit=0.0),
    "cc2420": Radio(230e-9, 0.0, 248e-9),
}
