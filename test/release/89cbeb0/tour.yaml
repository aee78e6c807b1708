version: 1
sink: robot
radio: {preset: first-order, range_m: 30}
defaults: {energy_j: 1000, rate_bps: 100, idle_w: 0}
nodes:
  - {id: a, x: 20, y: 0}
  - {id: b, x: 45, y: 0}
  - {id: c, x: 70, y: 0}
stops:
  - {id: gate, x: 0, y: 0}
  - {id: far end, x: 90, y: 0}
