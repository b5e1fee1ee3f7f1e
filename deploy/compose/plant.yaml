# A gateway with real buses, from plant/gateway.yaml: docker compose -f plant.yaml up -d
services:
  gateway:
    extends: {file: services.yaml, service: gateway}
    command: [run, /etc/fieldmux/gateway.yaml]
    # A CAN interface is a network interface, and EtherNet/IP carries addresses inside its packets.
    # The host's network gives both, and takes no capability.
    network_mode: host
    # A serial port takes its device and the group that owns it, which is dialout on Debian.
    devices: ["${SERIAL_DEVICE:-/dev/ttyUSB0}:/dev/rs485"]
    group_add: ["${SERIAL_GROUP:-20}"]
    # The folder, because a file that is mounted alone does not follow an editor that replaces it.
    volumes: [./plant:/etc/fieldmux:ro]

  prometheus:
    extends: {file: services.yaml, service: prometheus}
    network_mode: host
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --web.listen-address=127.0.0.1:9090
    volumes: [./targets-plant.yaml:/etc/prometheus/targets.yaml:ro]

  grafana:
    extends: {file: services.yaml, service: grafana}
    network_mode: host
    environment: {PROMETHEUS_URL: "http://127.0.0.1:9090", GF_SERVER_HTTP_ADDR: 127.0.0.1}

volumes:
  state:
  prometheus:
