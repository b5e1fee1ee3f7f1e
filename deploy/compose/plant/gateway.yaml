version: 1
state_dir: /var/lib/fieldmux
http: {listen: "127.0.0.1:9480"}

can_buses:
  dnet: {driver: socketcan, interface: can0}  # the host sets its bitrate and brings it up

serial_ports:
  rs485: {device: /dev/rs485, baud: 19200}

images:
  line1: {controller_timeout: 2s}

endpoints:
  scanner:
    type: devicenet_master
    bus: dnet
    image: line1
    devices:
      - {mac: 9, poll: {interval: 20ms, input: {bytes: 2, at: 0}, output: {bytes: 2, at: 0}}}

  scada:
    type: modbus_server
    listen: "127.0.0.1:5020"  # for other hosts: "0.0.0.0:5020", with `allow`
    units:
      1: {image: line1, stale: exception}
      2-9: {serial: rs485}
