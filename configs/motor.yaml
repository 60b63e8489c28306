# A pump motor. A microcontroller prints its accelerometer and three current clamps
# as CSV lines, such as "0.113,7.9,-3.6,-4.3".
version: 1
gateway: pump-house
mqtt: {broker: "tcp://127.0.0.1:1883"}

sources:
  - {name: daq, type: serial-lines, port: /dev/ttyACM0, baud: 921600, channels: [x, ia, ib, ic]}

assets:
  - name: pump-1
    kind: motor
    inputs: {vibration: daq.x, ia: daq.ia, ib: daq.ib, ic: daq.ic}
    window: {duration: 2s}
    when: rms(daq.ia) > 1   # the current alternates, so the window decides
    step: 1h
    signal: vibration.std   # unlike rms, it leaves out gravity
    threshold: 3x
    horizon: 720
