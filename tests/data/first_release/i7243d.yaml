version: 1
state_dir: state
http: {listen: "127.0.0.1:9480"}
can_buses:
  dnet: {driver: socketcan, interface: can0, bitrate: 125000}
serial_ports:
  com1: {device: /dev/ttyS0, baud: 115200, format: 8N1}
  com2: {device: /dev/ttyUSB0, baud: 115200, format: 8N1, timeout: 200ms}
images:
  memory:
    input_bytes: 512
    output_bytes: 512
    when_idle: hold
endpoints:
  scanner:
    type: devicenet_master
    bus: dnet
    mac: 0
    image: memory
    devices: []
  modbus:
    type: modbus_server
    listen: "0.0.0.0:502"
    remote_config: true
    units:
      1: {image: memory, profile: i7243d, master: scanner}
      10-17: {serial: com2}
  uplink:
    type: modbus_server
    serial: com1
    remote_config: true
    units:
      1: {image: memory, profile: i7243d, master: scanner}
