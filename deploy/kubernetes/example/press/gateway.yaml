# DeviceNet nodes on the node's can0, for SCADA on Modbus TCP.
version: 1
state_dir: /var/lib/fieldmux
log_format: json
client_loops: 1
http: {listen: "0.0.0.0:9480"}

can_buses:
  dnet: {driver: socketcan, interface: can0}

images:
  press: {controller_timeout: 2s}

endpoints:
  scanner:
    type: devicenet_master
    bus: dnet
    image: press
    devices:
      - {mac: 9, poll: {interval: 20ms, input: {bytes: 2, at: 0}, output: {bytes: 2, at: 0}}}
  scada:
    type: modbus_server
    listen: "0.0.0.0:5020"
    allow: [192.0.2.0/24]
    units:
      1: {image: press, stale: exception}
