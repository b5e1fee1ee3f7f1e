# In place of an ICP DAS I-7242D: Modbus RTU devices as one DeviceNet slave.
# `fieldmux check` prints its assemblies, and `fieldmux eds export FILE node` its EDS.
version: 1
state_dir: state                # for what the scanner sets
http: {listen: "127.0.0.1:9480"}

can_buses:
  dnet: {driver: socketcan, interface: can0, bitrate: 125000}

serial_ports:
  rs485: {device: /dev/ttyUSB0, baud: 9600, format: 8N1, timeout: 200ms}

images:
  # While the scanner is idle or lost, nothing is written. `when_idle: zero` would write zeros.
  line: {}

endpoints:
  devices:
    type: modbus_client
    image: line
    byte_order: swap            # registers are little-endian, as DeviceNet expects
    interval: 200ms
    write: cyclic               # so that a lost output module is noticed, too
    commands:                   # instances 1, 2, ... of class 0x64; addresses are as on the wire
      - {serial: rs485, unit: 1, function: 15, address: 0, count: 16}  # DO: assembly 0x64
      - {serial: rs485, unit: 3, function: 2, address: 0, count: 7}    # DI: assembly 0x66
      - {serial: rs485, unit: 5, function: 16, address: 0, count: 3}   # AO: assembly 0x65
      - {serial: rs485, unit: 7, function: 4, address: 0, count: 4}    # AI: assembly 0x67

  node:
    type: devicenet_slave
    bus: dnet
    mac: 9
    profile: i7242d
    client: devices
    paths: {output: 0x64, poll: 0x66, strobe: 0x66, cos: 0x67}  # what each connection carries
    silence: 40ms               # on the line, after each exchange
    stale: idle                 # a lost device's assembly is sent empty; `serve` sends old values
    remote_config: false        # true lets the scanner reset it and set MAC ID, baud rate, silence
    # identity: {serial: 1}     # that of the box which it replaces, if the scanner checks it
