# An EtherNet/IP drive on the cabinet's network, for SCADA on Modbus TCP.
version: 1
state_dir: /var/lib/fieldmux
log_format: json
client_loops: 1
http: {listen: "0.0.0.0:9480"}

images:
  oven: {controller_timeout: 2s}

endpoints:
  drives:
    type: enip_scanner
    image: oven
    adapters:
      - {host: 198.51.100.20, name: fan, rpi: 20ms, config: {instance: 100},
         input: {instance: 101, bytes: 4, at: 0}, output: {instance: 102, bytes: 4, at: 0}}
  scada:
    type: modbus_server
    listen: "0.0.0.0:5020"
    allow: [192.0.2.0/24]
    units:
      1: {image: oven, stale: exception}
