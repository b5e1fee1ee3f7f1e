# An EtherNet/IP PLC takes over a DeviceNet line: fieldmux is the line's master and the PLC's
# adapter. In the PLC: input assembly 101 (12 bytes), output 102 (4 bytes), config 100 (0 bytes).
version: 1

can_buses:
  dnet: {driver: socketcan, interface: can0, bitrate: 125000}

images:
  line: {}

endpoints:
  scanner:
    type: devicenet_master
    bus: dnet
    mac: 0
    image: line
    health_at: 0            # input bytes 0-7: bit n is 1 while node n's data is good
    devices:
      - {mac: 9,  poll: {interval: 20ms, input: {bytes: 2, at: 8},  output: {bytes: 2, at: 0}}}
      - {mac: 10, poll: {interval: 20ms, input: {bytes: 2, at: 10}, output: {bytes: 2, at: 2}}}

  plc:
    type: enip_adapter
    address: 0.0.0.0
    image: line
    # A message with the route "2, 9" or "3, 9" reaches node 9. `routes: {}` turns that off.
    remote_config: false    # true lets such messages change a node too
