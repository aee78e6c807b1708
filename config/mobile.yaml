# The demo's orchard, with a robot in place of its base station.
version: 1
sink: robot
radio: {preset: first-order, range_m: 45}
defaults: {energy_j: 1000, rate_bps: 100, idle_w: 0}
nodes:
  - {id: s01, x: 22, y: 4}
  - {id: s02, x: 18, y: 32}
  - {id: s03, x: 26, y: -29}
  - {id: s04, x: 47, y: 14}
  - {id: s05, x: 52, y: -12}
  - {id: s06, x: 43, y: 47}
  - {id: s07, x: 55, y: -46}
  - {id: s08, x: 76, y: 3}
  - {id: s09, x: 72, y: 35}
  - {id: s10, x: 83, y: -28}
  - {id: s11, x: 102, y: 19}
  - {id: s12, x: 94, y: 54}
  - {id: s13, x: 110, y: -11}
  - {id: s14, x: 96, y: -57}
  - {id: s15, x: -9, y: 38}
stops:
  - {id: gate, x: 0, y: 0}
  - {id: well, x: 62, y: 8}
  - {id: north, x: 70, y: 62}
  - {id: east, x: 118, y: 8}
  - {id: south, x: 75, y: -58}
