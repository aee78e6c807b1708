# A farm with two relays on mains power, and one silent relay on a large battery.
version: 1
sink: house
radio: {preset: first-order, range_m: 60}
defaults: {energy_j: 1000, rate_bps: 100, idle_w: 0}
nodes:
  - {id: house, x: 0, y: 0}
  - {id: barn, x: 48, y: 22, mains: true}
  - {id: pump, x: 139, y: -8, mains: true, rate_bps: 0}
  - {id: mast, x: 94, y: 14, energy_j: 4000, rate_bps: 0}
  - {id: soil1, x: 40, y: -30}
  - {id: soil2, x: 88, y: -36}
  - {id: soil3, x: 85, y: 58}
  - {id: soil4, x: 132, y: 44}
  - {id: soil5, x: 128, y: -58}
  - {id: soil6, x: 178, y: 20}
  - {id: soil7, x: 176, y: -40}
