version: 1
gateway: fixture
http: {listen: "off"}
store: {commit_every: 1h}
sources:
  - {name: log, type: file, path: log.csv, time: time_s}
assets:
  - {name: cell, kind: battery, inputs: {voltage: log.v, current: log.i}, battery: {cutoff_v: 3.0}}
  - {name: motor, kind: motor, inputs: {current: log.v}, window: {samples: 50}, step: 100m}
  - {name: switch, kind: mosfet, inputs: {rds_on: log.v}, window: {samples: 100}, threshold: above 9}
