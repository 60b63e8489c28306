# A low-side MOSFET that stays on for a second or more at a time. An Arduino Uno with the example
# firmware measures it, and a TMP117 its case. docs/wiring.md shows the wiring.
version: 1
gateway: drive-3
mqtt: {broker: "tcp://127.0.0.1:1883"}

sources:
  - name: uno
    type: bridge
    port: /dev/ttyACM0
    calibration:
      a0: {scale: 0.2, unit: V}   # an amplifier with a gain of 5, after the clamp
      a1: {scale: 4, unit: A}     # 5 milliohms, and a gain of 50
  - {name: case, type: tmp117, bus: /dev/i2c-1}

assets:
  - name: low-side
    kind: mosfet
    inputs: {vds: uno.a0, current: uno.a1, temperature: case.temperature}
    mosfet:
      min_current_a: 1
      max_vds_v: 0.9        # below where the amplifier clips
      temp_coeff: 0.0062    # the datasheet shows 1.85 times at 125 °C: 1.85^(1/100) − 1
    step: 1h
