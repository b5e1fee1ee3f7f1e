# The demo plant with Prometheus and Grafana, on this host's loopback: docker compose up
services:
  gateway:
    extends: {file: services.yaml, service: gateway}
    # fieldmux answers HTTP under its own host name, which is how Prometheus asks for it.
    hostname: gateway
    ports: ["127.0.0.1:5020:5020", "127.0.0.1:9480:9480"]

  prometheus:
    extends: {file: services.yaml, service: prometheus}
    volumes: [./targets-demo.yaml:/etc/prometheus/targets.yaml:ro]
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    extends: {file: services.yaml, service: grafana}
    environment: {PROMETHEUS_URL: "http://prometheus:9090"}
    ports: ["127.0.0.1:3000:3000"]

volumes:
  state:
  prometheus:
