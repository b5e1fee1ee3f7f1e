# In place of an ICP DAS GW-7473: an EtherNet/IP scanner behind a Modbus TCP server and RTU slave.
# docs/gw7473.md has the tables and the vendor functions.
version: 1
state_dir: state                   # what clients set with functions 0x64 and 0x66
http: {listen: "127.0.0.1:9480"}

serial_ports:
  com1: {device: /dev/ttyUSB0, baud: 115200, format: 8N1}

images:
  buffers:
    when_idle: signal              # adapters are told "idle" until a client writes; `hold` sends zeros

endpoints:
  scanner:
    type: enip_scanner
    address: 0.0.0.0
    image: buffers
    # Clients can write the list with function 0x66, or it can be written here. An EIP-2055:
    #   - host: 192.0.2.55
    #     config: {instance: 100}
    #     input: {instance: 101, bytes: 34}
    #     output: {instance: 102, bytes: 2}
    #     modbus: {di: {bytes: 1}, do_read: {bytes: 1, offset: 1}, ai: {bytes: 32, offset: 2}, do: {bytes: 2}}
    adapters: []

  modbus:
    type: modbus_server
    listen: "0.0.0.0:502"
    # allow: [192.0.2.0/24]        # Modbus has no login, so name the hosts that may connect
    remote_config: true            # without it, functions 0x64 and 0x66 get exception 01
    units:
      1: {image: buffers, profile: gw7473, scanner: scanner}   # the Net ID

  rtu:
    type: modbus_server
    serial: com1
    remote_config: true
    units:
      1: {image: buffers, profile: gw7473, scanner: scanner}
