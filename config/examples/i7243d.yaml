# In place of an ICP DAS I-7243D: a DeviceNet master behind a Modbus TCP server.
# docs/i7243d.md has the register map and the commands.
version: 1
state_dir: state                   # what clients set with the box's commands; the box's EEPROM
http: {listen: "127.0.0.1:9480"}

can_buses:
  dnet: {driver: socketcan, interface: can0, bitrate: 125000}

# Each port has one mode, as on the box: Modbus/RTU gateway, UpLink or raw TCP.
serial_ports:
  com1: {device: /dev/ttyS0, baud: 115200, format: 8N1}
  com2: {device: /dev/ttyUSB0, baud: 115200, format: 8N1, timeout: 200ms}

images:
  memory:
    input_bytes: 512
    output_bytes: 512
    when_idle: hold                # like the box: zeros until a client writes, then its last values

endpoints:
  scanner:
    type: devicenet_master
    bus: dnet
    mac: 0
    image: memory
    # Clients can build the list with the box's commands, or it can be written here:
    #   - {mac: 9, poll: {interval: 200ms, input: {bytes: 2, at: 0}, output: {bytes: 2, at: 0}}}
    devices: []

  modbus:
    type: modbus_server
    listen: "0.0.0.0:502"
    # allow: [192.0.2.0/24]        # Modbus has no login, so name the hosts that may connect
    remote_config: true            # without it, the box's commands get exception 01
    units:
      # The Net ID.
      1: {image: memory, profile: i7243d, master: scanner}
      # The stations of each port in gateway mode, here 8 for each.
      # 2-9: {serial: com1}
      10-17: {serial: com2}

  # COM1 in UpLink mode: the same registers and commands for a Modbus RTU master.
  uplink:
    type: modbus_server
    serial: com1
    remote_config: true
    units:
      1: {image: memory, profile: i7243d, master: scanner}

  # COM1 as a raw TCP port, 10000 + n on the box, in place of `uplink`:
  # com1_raw: {type: serial_server, serial: com1, protocol: raw, listen: "0.0.0.0:10001"}
