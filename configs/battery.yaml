# A 12 V lead-acid bank behind a Victron SmartShunt or BMV, and a small pack behind an INA226.
# docs/wiring.md shows the wiring.
version: 1
gateway: mast-12
mqtt: {broker: "tcp://127.0.0.1:1883"}

sources:
  - {name: shunt, type: vedirect, port: /dev/ttyUSB0}
  - {name: ina, type: ina226, bus: /dev/i2c-1, address: 0x40, shunt_ohm: 0.01}
  - {name: probe, type: tmp117, bus: /dev/i2c-1, address: 0x48}

assets:
  - name: bank
    kind: battery
    inputs: {voltage: shunt.voltage, current: shunt.current}
    battery:
      cutoff_v: 10.8
      full_v: 14.4
      nominal_ah: 100       # the bank is seldom emptied, so partial cycles must serve
      rest_current_a: 0.2   # above the shunt's noise
  - name: backup
    kind: battery
    inputs: {voltage: ina.voltage, current: ina.current, temperature: probe.temperature}
    battery: {cutoff_v: 9.0, full_v: 12.6}
