# A tunnel with a gateway at each portal and one at a shaft. Data may leave by any of them.
version: 1
sink: west
gateways: [shaft, east]
radio: {preset: first-order, range_m: 55, path_loss_exponent: 2.2}
defaults: {energy_j: 1000, rate_bps: 100, idle_w: 0}
nodes:
  - {id: west, x: 0, y: 0}
  - {id: t01, x: 25, y: 4}
  - {id: t02, x: 50, y: -4}
  - {id: t03, x: 75, y: 4}
  - {id: t04, x: 100, y: -4}
  - {id: t05, x: 125, y: 4}
  - {id: t06, x: 150, y: -4}
  - {id: t07, x: 175, y: 4}
  - {id: shaft, x: 190, y: 15, z: 25}
  - {id: t08, x: 200, y: -4}
  - {id: t09, x: 225, y: 4}
  - {id: t10, x: 250, y: -4, rate_bps: 400}
  - {id: t11, x: 275, y: 4}
  - {id: t12, x: 300, y: -4}
  - {id: east, x: 325, y: 0}
