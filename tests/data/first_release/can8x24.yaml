version: 1
state_dir: state
http: {listen: "127.0.0.1:9480"}
can_buses:
  dnet: {driver: socketcan, interface: can0, bitrate: 125k}
serial_ports:
  rs485: {device: /dev/ttyUSB0, baud: 115200, format: 8N1, timeout: 200ms}
images:
  rack: {when_idle: signal}
endpoints:
  modules:
    type: modbus_client
    image: rack
    commands:
      - {serial: rs485, unit: 1, function: 4,  address: 0, count: 8,  interval: 100ms, byte_order: swap}
      - {serial: rs485, unit: 2, function: 16, address: 0, count: 4,  interval: 100ms, byte_order: swap}
      - {serial: rs485, unit: 3, function: 15, address: 0, count: 16, interval: 100ms}
      - {serial: rs485, unit: 4, function: 2,  address: 0, count: 16, interval: 20ms}
  box:
    type: devicenet_slave
    profile: can8x24
    bus: dnet
    mac: 9
    image: rack
    stale: idle
    remote_config: false
    slots:
      - {module: 87017, device_range: 0x08}
      - 8024
      - 8057
      - 8053
    slot_settings:
      1: {safe_value: [0, 0, 0, 0]}
      2: {safe_value: [0x00, 0x00]}
