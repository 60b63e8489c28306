# A pump motor, with an ADXL345 on its drive-end bearing and a power meter on its supply.
# docs/wiring.md shows the wiring.
version: 1
gateway: pump-house
mqtt: {broker: "tcp://127.0.0.1:1883"}

sources:
  - {name: accel, type: adxl345, bus: /dev/spidev0.0, rate: 1600}
  - name: meter               # an Eastron SDM630
    type: modbus-rtu
    port: /dev/ttyUSB0        # 'wearline probe' gives a name that survives replugging
    baud: 9600
    unit_id: 1
    table: input
    word_order: high-first
    registers:
      - {name: ia, address: 6, type: float32}
      - {name: ib, address: 8, type: float32}
      - {name: ic, address: 10, type: float32}

assets:
  - name: pump-1
    kind: motor
    inputs: {vibration: accel.x, ia: meter.ia, ib: meter.ib, ic: meter.ic}
    window: {duration: 2s}
    when: meter.ia > 1
    step: 1h
    motor:
      speed_rpm: 1470
      bearing: {balls: 9, ball_diameter: 7.94, pitch_diameter: 39.04}   # a 6205
    signal: vibration.velocity_mm_s
    threshold: above 4.5      # take yours from the part of ISO 20816 for your machine
    horizon: 720
