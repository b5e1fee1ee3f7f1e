# Stands in for a CAN-8424 with four modules. A DeviceNet scanner sees the box's identity,
# assemblies and objects, and Modbus I/O modules on an RS-485 line supply the channels.
# `fieldmux check` on this file prints the assemblies, the ranges and where each channel lies.
version: 1
state_dir: state                      # keeps what the scanner sets: ranges, safe values, MAC ID

http: {listen: "127.0.0.1:9480"}

can_buses:
  dnet: {driver: socketcan, interface: can0, bitrate: 125k}     # the DR switch

serial_ports:
  rs485: {device: /dev/ttyUSB0, baud: 115200, format: 8N1, timeout: 200ms}

images:
  rack: {when_idle: signal}           # outputs with no safe value are not written while idle

endpoints:
  modules:
    type: modbus_client
    image: rack
    commands:                         # in slot order, so that they line up with the slots below
      # DeviceNet's numbers are little-endian, so registers are swapped.
      - {serial: rs485, unit: 1, function: 4,  address: 0, count: 8,  interval: 100ms, byte_order: swap}
      - {serial: rs485, unit: 2, function: 16, address: 0, count: 4,  interval: 100ms, byte_order: swap}
      - {serial: rs485, unit: 3, function: 15, address: 0, count: 16, interval: 100ms}
      - {serial: rs485, unit: 4, function: 2,  address: 0, count: 16, interval: 20ms}

  box:
    type: devicenet_slave
    profile: can8x24
    bus: dnet
    mac: 9                            # the NA switches
    image: rack
    stale: idle                       # never hand the scanner a lost module's old inputs
    remote_config: false              # true lets the scanner reset it and change saved settings
    slots:
      - {module: 87017, device_range: 0x08}     # 8 AI; the Modbus module is set to -10..10 V
      - 8024                                    # 4 AO
      - 8057                                    # 16 DO
      - 8053                                    # 16 DI
    slot_settings:                    # what the outputs do when the scanner is idle or lost
      1: {safe_value: [0, 0, 0, 0]}
      2: {safe_value: [0x00, 0x00]}
    # As on the box, a poll carries only the first assembly each way: here the DO and the DI.
    # To move every channel in one poll:
    # assemblies:
    #   outputs: [[{slot: 2}, {slot: 1}]]
    #   inputs:  [[{slot: 3}, {slot: 0}]]
