# A 12 V lead-acid bank. A monitor prints a line a second, such as
# "v=12.61 i=-4.2 t=21.5", with the current negative when discharging.
version: 1
gateway: mast-12
mqtt: {broker: "tcp://127.0.0.1:1883"}

sources:
  - {name: shunt, type: serial-lines, port: /dev/ttyUSB0, baud: 9600}

assets:
  - name: bank
    kind: battery
    inputs: {voltage: shunt.v, current: shunt.i, temperature: shunt.t}
    battery:
      cutoff_v: 10.8
      full_v: 14.4
      nominal_ah: 100       # the bank is seldom emptied, so partial cycles must serve
      rest_current_a: 0.2   # above the shunt's noise
