# The Debian package. The script 'pack' lays out dist/stage, and sets the variables.
name: wearline
arch: ${DEB_ARCH}
version: ${RELEASE}
version_schema: none
section: utils
priority: optional
maintainer: Wearline <wearline@wearline.invalid>
description: |-
  remaining useful life of motors, batteries and MOSFETs
  Wearline reads an asset's sensors, estimates how long it has left, keeps the
  history on the device, and publishes it over MQTT whenever there is a link.
depends:
  - systemd | systemd-sysusers
  - procps
recommends:
  - ca-certificates
contents:
  - {src: dist/stage/usr, dst: /usr, type: tree}
  - {src: configs/packaging/service.yaml, dst: /etc/wearline/wearline.yaml, type: config, file_info: {mode: 0644}}
  # So that a configuration with the default data_dir, as from 'probe' or 'init', works here unchanged.
  - {src: /var/lib/wearline, dst: /etc/wearline/data, type: symlink}
scripts:
  postinstall: configs/packaging/postinst
  preremove: configs/packaging/prerm
  postremove: configs/packaging/postrm
