version: 1
http: {listen: "127.0.0.1:9480"}
can_buses:
  dnet: {driver: virtual}
serial_ports:
  rs485: {virtual: cable, baud: 19200}
  rs485_far_end: {virtual: cable, baud: 19200}
images:
  plant: {input_bytes: 512, output_bytes: 512}
  nodes: {}
  meters: {}
  rack: {}
points:
  valves: {image: plant, area: outputs, at: 0, type: uint16be}
  pressure: {image: plant, at: 2, type: uint16be, scale: 0.01, unit: bar}
  parts: {image: plant, at: 4, type: uint16be}
  oven_temperature: {image: plant, at: 8, type: int16be, scale: 0.1, unit: degC}
  conveyor_speed: {image: plant, at: 10, type: uint16be, unit: rpm}
  voltage: {image: plant, at: 22, type: uint16be, scale: 0.1, unit: V}
endpoints:
  scada:
    type: modbus_server
    listen: "127.0.0.1:5020"
    units:
      1: {image: plant}
      2-3: {serial: rs485}
  scanner:
    type: devicenet_master
    bus: dnet
    mac: 0
    image: plant
    health_at: 32
    devices:
      - mac: 9
        key: {product_code: 9}
        poll: {interval: 100ms, input: {bytes: 4, at: 0}, output: {bytes: 2, at: 0}}
      - mac: 10
        strobe: {interval: 200ms, input: {bytes: 2, at: 4}}
      - mac: 11
        cos: {interval: 1s, input: {bytes: 2, at: 6}, output: {bytes: 2, at: 2}}
      - mac: 12
        cyclic: {interval: 200ms, input: {bytes: 2, at: 8}}
      - mac: 13
        poll: {interval: 200ms, input: {bytes: 12, at: 10}, output: {bytes: 4, at: 4}}
  poller:
    type: modbus_client
    image: plant
    health_at: 28
    commands:
      - {serial: rs485, unit: 2, function: 4, address: 0, count: 2, interval: 500ms, at: 22}
      - {serial: rs485, unit: 3, function: 4, address: 2, count: 1, interval: 500ms, at: 26}
      - {serial: rs485, unit: 3, function: 6, address: 0, at: 8}
  plc:
    type: enip_adapter
    address: 127.0.0.2
    image: plant
    input: {bytes: 64}
    output: {bytes: 12}
    routes: {3: scanner}
  remote_io:
    type: enip_scanner
    address: 127.0.0.2
    image: plant
    health_at: 30
    adapters:
      - {host: 127.0.0.3, name: rack, rpi: 200ms, timeout: 2s, config: {instance: 100},
         input: {instance: 101, bytes: 4, at: 40}, output: {instance: 102, bytes: 2, at: 10}}
  rack:
    type: enip_adapter
    address: 127.0.0.3
    identity: {name: Remote I/O rack}
    image: rack
  rack_values:
    type: simulator
    image: rack
    interval: 1s
    loopback: [{from: 0, to: 0, bytes: 2}]
    sine: [{at: 2, min: 200, max: 800, period: 17s}]
  valves:
    type: devicenet_slave
    bus: dnet
    mac: 9
    identity: {name: Valve block, product_code: 9}
    image: nodes
    input: {bytes: 4, at: 0}
    output: {bytes: 2, at: 0}
  counter:
    type: devicenet_slave
    bus: dnet
    mac: 10
    identity: {name: Part counter, product_code: 10}
    image: nodes
    input: {bytes: 2, at: 4}
    output: {bytes: 0}
  lamps:
    type: devicenet_slave
    bus: dnet
    mac: 11
    identity: {name: Lamp stack, product_code: 11}
    image: nodes
    input: {bytes: 2, at: 6}
    output: {bytes: 2, at: 2}
  oven:
    type: devicenet_slave
    bus: dnet
    mac: 12
    identity: {name: Oven sensor, product_code: 12}
    image: nodes
    input: {bytes: 2, at: 8}
    output: {bytes: 0}
  drive:
    type: devicenet_slave
    bus: dnet
    mac: 13
    identity: {name: Conveyor drive, product_code: 13}
    image: nodes
    input: {bytes: 12, at: 10}
    output: {bytes: 4, at: 4}
  node_values:
    type: simulator
    image: nodes
    interval: 200ms
    loopback:
      - {from: 0, to: 0, bytes: 2}
      - {from: 2, to: 6, bytes: 2}
      - {from: 4, to: 18, bytes: 4}
    sine:
      - {at: 2, min: 580, max: 620, period: 7s}
      - {at: 8, min: 1750, max: 1850, period: 30s}
      - {at: 10, min: 1400, max: 1500, period: 11s}
      - {at: 12, min: 30, max: 45, period: 5s}
    ramp:
      - {at: 4, min: 0, max: 9999, period: 2000s}
      - {at: 14, bytes: 4, min: 1200, max: 1223, period: 24h}
  meter_slaves:
    type: modbus_server
    serial: rs485_far_end
    units:
      2-3: {image: meters}
  meter_values:
    type: simulator
    image: meters
    interval: 1s
    loopback: [{from: 0, to: 4, bytes: 2}]
    sine:
      - {at: 0, min: 2280, max: 2320, period: 13s}
      - {at: 2, min: 900, max: 1500, period: 20s}
