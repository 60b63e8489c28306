# The configuration of the wearline service. Put your own sources and assets in the place of the
# simulated battery: 'wearline probe' drafts them, and /usr/share/doc/wearline has examples and
# the manual. Then run 'wearline check' and 'sudo systemctl restart wearline'.
version: 1
gateway: my-gateway           # its name in MQTT topics; unique in your fleet
data_dir: /var/lib/wearline   # the service can write nowhere else

sources:
  - {name: sim, type: simulated, asset: battery, duration: 10m}

assets:
  - name: cell-1
    kind: battery
    inputs: {voltage: sim.voltage, current: sim.current, temperature: sim.temperature}
    battery: {cutoff_v: 3.0, full_v: 4.2}
