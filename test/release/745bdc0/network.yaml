version: 1
sink: base
radio: {range_m: 30, electronics_j_per_bit: 50e-9, amplifier_j_per_bit_m2: 100e-12, receive_j_per_bit: 50e-9}
defaults: {energy_j: 1000, rate_bps: 100, idle_w: 0}
nodes:
  - {id: base, x: 0, y: 0}
  - {id: "007", x: 22, y: 14, energy_j: 500}
  - {id: shed 2, x: 24, y: -12}
  - {id: c, x: 47, y: 3}
  - {id: d, x: 70, y: 10, rate_bps: 40}
