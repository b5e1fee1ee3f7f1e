version: 1
state_dir: state
http: {listen: "127.0.0.1:9480"}
serial_ports:
  com1: {device: /dev/ttyUSB0, baud: 115200, format: 8N1}
images:
  buffers:
    when_idle: signal
endpoints:
  scanner:
    type: enip_scanner
    address: 0.0.0.0
    image: buffers
    adapters: []
  modbus:
    type: modbus_server
    listen: "0.0.0.0:502"
    remote_config: true
    units:
      1: {image: buffers, profile: gw7473, scanner: scanner}
  rtu:
    type: modbus_server
    serial: com1
    remote_config: true
    units:
      1: {image: buffers, profile: gw7473, scanner: scanner}
