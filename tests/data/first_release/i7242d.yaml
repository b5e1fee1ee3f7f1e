version: 1
state_dir: state
http: {listen: "127.0.0.1:9480"}
can_buses:
  dnet: {driver: socketcan, interface: can0, bitrate: 125000}
serial_ports:
  rs485: {device: /dev/ttyUSB0, baud: 9600, format: 8N1, timeout: 200ms}
images:
  line: {}
endpoints:
  devices:
    type: modbus_client
    image: line
    byte_order: swap
    interval: 200ms
    write: cyclic
    commands:
      - {serial: rs485, unit: 1, function: 15, address: 0, count: 16}
      - {serial: rs485, unit: 3, function: 2, address: 0, count: 7}
      - {serial: rs485, unit: 5, function: 16, address: 0, count: 3}
      - {serial: rs485, unit: 7, function: 4, address: 0, count: 4}
  node:
    type: devicenet_slave
    bus: dnet
    mac: 9
    profile: i7242d
    client: devices
    paths: {output: 0x64, poll: 0x66, strobe: 0x66, cos: 0x67}
    silence: 40ms
    stale: idle
    remote_config: false
