# Simulated values, until an overlay replaces this file.
version: 1
state_dir: /var/lib/fieldmux
log_format: json
client_loops: 1
http: {listen: "0.0.0.0:9480"}  # the probes and Prometheus come to the node's address

images:
  line: {}

endpoints:
  values:
    type: simulator
    image: line
    loopback: [{from: 0, to: 0, bytes: 2}]
  scada:
    type: modbus_server
    listen: "0.0.0.0:5020"
    units:
      1: {image: line}
