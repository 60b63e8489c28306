# Four lithium-ion cells in series, whose management system prints lines such as
# "i=-1.98 v1=3.712 v2=3.698 v3=3.709 v4=3.715 t=27.5". See docs/packs.md.
version: 1
gateway: cart-3

sources:
  - {name: bms, type: serial-lines, port: /dev/ttyUSB0}

assets:
  - name: pack
    kind: battery
    inputs: {current: bms.i, temperature: bms.t}   # shared by the cells
    cells:
      c1: {voltage: bms.v1}
      c2: {voltage: bms.v2}
      c3: {voltage: bms.v3}
      c4: {voltage: bms.v4}
    battery: {cutoff_v: 3.0, full_v: 4.2}          # of one cell
