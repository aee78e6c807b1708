# A building whose links were measured. Some deliver better one way than the other.
version: 1
sink: lobby
radio: cc2420
defaults: {battery_mah: 2400, voltage_v: 3, packet_bytes: 60, period_s: 5, idle_w: 6.0e-5}
nodes:
  - {id: lobby, x: 0, y: 0}
  - {id: hall, x: 12, y: 2}
  - {id: stairs, x: 6, y: 11}
  - {id: kitchen, x: 23, y: 7}
  - {id: office, x: 16, y: 16, z: 3}
  - {id: archive, x: 29, y: 19, z: 3, battery_mah: 1200}
  - {id: attic, x: 19, y: 25, z: 6}
  - {id: boiler, x: 27, y: -5, z: -3, period_s: 2}
links:
  - {from: hall, to: lobby, pdr: 0.98}
  - {from: stairs, to: lobby, pdr: 0.9, reverse_pdr: 0.95}
  - {from: kitchen, to: lobby, pdr: 0.3}
  - {from: stairs, to: hall, pdr: 0.92}
  - {from: kitchen, to: hall, pdr: 0.95}
  - {from: boiler, to: hall, pdr: 0.55, reverse_pdr: 0.7}
  - {from: boiler, to: kitchen, pdr: 0.8}
  - {from: office, to: stairs, pdr: 0.85}
  - {from: office, to: kitchen, pdr: 0.6}
  - {from: archive, to: office, pdr: 0.9}
  - {from: archive, to: kitchen, pdr: 0.5, reverse_pdr: 0.35}
  - {from: attic, to: office, pdr: 0.75}
  - {from: attic, to: archive, pdr: 0.88}
