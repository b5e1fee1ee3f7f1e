# In place of an I-7540D: one CAN bus and two serial ports, on the box's four TCP ports.
# Change the interface and the devices to this host's. See docs/i7540d.md.
version: 1
state_dir: state  # what clients set through port 10000
http: {listen: "127.0.0.1:9480"}

can_buses:
  # The box leaves the factory at 1 Mbit/s. Setting a bitrate needs CAP_NET_ADMIN.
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
    # Like the box, this asks for no login. Say who may connect, here and for com1 and com2:
    # allow: [192.0.2.0/24]
    remote_config: true  # false leaves port 10000 with the commands that only read
    legacy_login: false  # true lets anyone read and set the web ID and password
    rs232: rs232
    rs485: rs485
    specification: 2.0B
    acceptance_code: 0x00000000
    acceptance_mask: 0xFFFFFFFF  # a 1 means that the bit is not compared
    error_replies: false
    timestamps: false

  com1: {type: serial_server, serial: rs232, listen: "0.0.0.0:10001"}
  com2: {type: serial_server, serial: rs485, listen: "0.0.0.0:10002"}
