version: 1
http: {listen: "127.0.0.1:9480"}
serial_ports:
  rs485: {device: /dev/ttyUSB0, baud: 115200, format: 8N1, timeout: 200ms}
images:
  line: {controller_timeout: 5s}
endpoints:
  devices:
    type: modbus_client
    image: line
    byte_order: as_is
    interval: 200ms
    write: cyclic
    commands:
      - {serial: rs485, unit: 1, function: 2, address: 0, count: 16}
      - {serial: rs485, unit: 2, function: 15, address: 0, count: 16}
      - {connect: "192.0.2.22:502", unit: 1, function: 2, address: 0, count: 16}
  plc:
    type: enip_adapter
    address: 0.0.0.0
    profile: gw7472
    client: devices
    stale: serve
    remote_config: false
