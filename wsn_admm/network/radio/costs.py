"""What it costs to move a bit. docs/radios.md gives the formulas and the presets' sources."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Exchange(NamedTuple):
    """The frames and bits on the air for each bit of data delivered, retries included."""

    frames: float
    frame_bits: float
    ack_bits: float


@dataclass(frozen=True)
class Radio:
    """Sending costs `electronics + amplifier * distance ** exponent`; receiving is flat."""

    electronics_j_per_bit: float = 50e-9
    amplifier_j_per_bit_m2: float = 100e-12
    """Per metre to the power of `path_loss_exponent`."""
    receive_j_per_bit: float = 50e-9
    path_loss_exponent: float = 2.0
    range_m: float | None = None
    """Also used as the length of a link whose ends have no position."""
    payload_bytes: float | None = None
    """The data in one frame. Only costs that come with each frame need it."""
    overhead_bytes: float = 0.0
    ack_bytes: float = 0.0
    overhearing: float = 0.0
    """The share of a frame or ACK for another node that a neighbour pays to receive."""
    send_j_per_frame: float = 0.0
    """For waking, waiting and strobing, on top of the bits."""
    receive_j_per_frame: float = 0.0
    listen_w: float = 0.0
    """What every sensor spends on listening to an idle channel."""
    origin: tuple[tuple[str, str | float], ...] = field(default=(), compare=False, repr=False)
    """With a MAC: the keys of a network file that give this radio."""

    def numbers(self) -> dict[str, float]:
        """The numeric fields that are set, by name."""
        return {k: v for k, v in vars(self).items() if k != "origin" and v is not None}

    @property
    def overhear_j_per_bit(self) -> float:
        """What a node pays for each bit that a neighbour transmits to another node."""
        return self.overhearing * self.receive_j_per_bit

    @property
    def counts_frames(self) -> bool:
        """Whether any cost comes with each frame."""
        per_frame_j = self.send_j_per_frame + self.receive_j_per_frame
        return bool(self.overhead_bytes or self.ack_bytes or per_frame_j)

    @property
    def is_chip(self) -> bool:
        """Whether the costs per bit are those of a preset that models a real chip."""
        costs = (self.electronics_j_per_bit, self.amplifier_j_per_bit_m2, self.receive_j_per_bit)
        return any(Radio(*costs) == PRESETS[name] for name in SLEEP_W)

    def send_j_per_bit(self, distance_m: float) -> float:
        """The cost of one attempt."""
        loss: float = distance_m**self.path_loss_exponent
        return self.electronics_j_per_bit + self.amplifier_j_per_bit_m2 * loss

    def exchange(self, pdr: float, reverse_pdr: float) -> Exchange:
        """A frame is repeated until it arrives and, if there are ACKs, until an ACK comes back."""
        payload = self.payload_bytes or 1.0
        attempts = 1 / (pdr * reverse_pdr if self.ack_bytes else pdr)
        frame_bits = attempts * (payload + self.overhead_bytes) / payload
        return Exchange(
            attempts / (8 * payload), frame_bits, self.ack_bytes / payload / reverse_pdr
        )

    def on_air(self, pdr: float, reverse_pdr: float) -> tuple[float, float]:
        """The bits that a node transmits per bit of data sent (frames) and received (ACKs)."""
        return self.exchange(pdr, reverse_pdr).frame_bits, self.exchange(reverse_pdr, pdr).ack_bits

    def link_costs(self, send: float, pdr: float, reverse_pdr: float) -> tuple[float, float]:
        """What a bit of data costs the sender and the receiver. `send` is one attempt's cost."""
        receive = self.receive_j_per_bit
        if not self.counts_frames:
            return send / pdr, receive / pdr
        frames, frame_bits, ack_bits = self.exchange(pdr, reverse_pdr)
        return (
            send * frame_bits + receive * ack_bits + self.send_j_per_frame * frames,
            receive * frame_bits + send * ack_bits + self.receive_j_per_frame * frames,
        )


DEFAULT_PRESET = "first-order"
PRESETS = {
    "first-order": Radio(),
    "paper": Radio(receive_j_per_bit=0.0),
    "cc2420": Radio(230e-9, 0.0, 248e-9),
    "cc2650": Radio(73.2e-9, 0.0, 70.8e-9),
    "nrf52840": Radio(76.8e-9, 0.0, 78.4e-9),
}
SLEEP_W = {"cc2420": 66e-6, "cc2650": 3e-6, "nrf52840": 9.5e-6}
"""The sleep power of each preset that models a real chip."""
