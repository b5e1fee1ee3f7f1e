# In place of an ICP DAS GW-7472: Modbus RTU and TCP devices as one EtherNet/IP adapter.
# `fieldmux check` prints its assemblies, and `fieldmux eds export FILE plc` its EDS.
version: 1
http: {listen: "127.0.0.1:9480"}

serial_ports:
  rs485: {device: /dev/ttyUSB0, baud: 115200, format: 8N1, timeout: 200ms}

images:
  # While the PLC is idle or lost, nothing is written. `when_idle: zero` would write zeros.
  # A PLC that uses MSG instructions alone counts as lost when it has set nothing for this long.
  line: {controller_timeout: 5s}

endpoints:
  devices:
    type: modbus_client
    image: line
    byte_order: as_is           # the box's "High Low"; `swap` is "Low High"
    interval: 200ms
    write: cyclic               # so that a lost output module is noticed, too
    commands:                   # packed in this order; addresses are as on the wire
      - {serial: rs485, unit: 1, function: 2, address: 0, count: 16}            # input bytes 0-1
      - {serial: rs485, unit: 2, function: 15, address: 0, count: 16}           # output bytes 0-1
      - {connect: "192.0.2.22:502", unit: 1, function: 2, address: 0, count: 16}  # input bytes 2-3

  plc:
    type: enip_adapter
    address: 0.0.0.0
    profile: gw7472             # assemblies: 101 inputs, 102 outputs, 100 config, 103 status
    client: devices
    # A lost device's inputs keep their last values, as on the box, and only its byte of assembly
    # 103 says so. If the PLC does not read that, use `stale: fault`, which fails the connection.
    stale: serve
    remote_config: false        # true lets a client reset it
    # allow: [192.0.2.0/24]
