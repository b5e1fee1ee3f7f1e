# A DeviceNet master runs an EtherNet/IP drive: fieldmux is node 20 of the line and the drive's
# scanner. In the master's scan list: polled, 6 bytes in and 4 bytes out.
version: 1

can_buses:
  dnet: {driver: socketcan, interface: can0, bitrate: 125000}

images:
  line: {}

endpoints:
  node:
    type: devicenet_slave
    bus: dnet
    mac: 20
    image: line

  drives:
    type: enip_scanner
    address: 0.0.0.0
    image: line
    health_at: 4            # bit 0 of input byte 4 is 1 while the drive's data is good
    adapters:
      - {host: drive1, rpi: 20ms, config: {instance: 1},
         input: {instance: 71, bytes: 4, at: 0}, output: {instance: 21, bytes: 4, at: 0}}
