version: 1
sink: base
radio: {preset: first-order, range_m: 30, payload_bytes: 50, ack_bytes: 11, overhearing: 0.3}
defaults: {energy_j: 1000, rate_bps: 100, idle_w: 0}
nodes:
  - {id: base, x: 0, y: 0}
  - {id: "007", x: 22, y: 14, energy_j: 500}
  - {id: shed 2, x: 24, y: -12}
  - {id: c, x: 47, y: 3}
