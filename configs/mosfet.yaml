# A MOSFET stage. Its controller samples during each on-time, and prints lines such
# as {"vds": 0.41, "id": 8.02, "case": 71.5}.
version: 1
gateway: drive-3
mqtt: {broker: "tcp://127.0.0.1:1883"}

sources:
  - {name: stage, type: serial-lines, port: /dev/ttyUSB0}

assets:
  - name: low-side
    kind: mosfet
    inputs: {vds: stage.vds, current: stage.id, temperature: stage.case}
    mosfet:
      min_current_a: 1
      temp_coeff: 0.0062    # the datasheet shows 1.85 times at 125 °C: 1.85^(1/100) − 1
    step: 1h
