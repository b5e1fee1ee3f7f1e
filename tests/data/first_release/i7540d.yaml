version: 1
state_dir: state
http: {listen: "127.0.0.1:9480"}
can_buses:
  can: {driver: socketcan, interface: can0, bitrate: 1000000}
serial_ports:
  rs232: {device: /dev/ttyS0, baud: 115200, format: 8N1}
  rs485: {device: /dev/ttyUSB0, baud: 115200, format: 8N1}
endpoints:
  box:
    type: can_server
    bus: can
    dialect: i7540d
    listen: "0.0.0.0:10003"
    control: "0.0.0.0:10000"
    remote_config: true
    legacy_login: false
    rs232: rs232
    rs485: rs485
    specification: 2.0B
    acceptance_code: 0x00000000
    acceptance_mask: 0xFFFFFFFF
    error_replies: false
    timestamps: false
  com1: {type: serial_server, serial: rs232, listen: "0.0.0.0:10001"}
  com2: {type: serial_server, serial: rs485, listen: "0.0.0.0:10002"}
