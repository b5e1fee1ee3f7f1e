# What compose.yaml and plant.yaml have in common.
services:
  gateway:
    image: fieldmux
    build: {context: ../.., dockerfile: deploy/Dockerfile}
    restart: unless-stopped
    read_only: true
    cap_drop: [ALL]
    security_opt: [no-new-privileges]
    volumes: [state:/var/lib/fieldmux]

  prometheus:
    image: docker.io/prom/prometheus:v2.53.4
    restart: unless-stopped
    cap_drop: [ALL]
    security_opt: [no-new-privileges]
    volumes:
      - ./prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ../monitoring/alerts.yaml:/etc/prometheus/alerts.yaml:ro
      - prometheus:/prometheus

  grafana:
    image: docker.io/grafana/grafana:11.6.0
    restart: unless-stopped
    cap_drop: [ALL]
    security_opt: [no-new-privileges]
    environment:
      # Whoever reaches it may look. It has no login, and so no default password.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fieldmux.json
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/fieldmux.yaml:ro
      - ./grafana/dashboards.yaml:/etc/grafana/provisioning/dashboards/fieldmux.yaml:ro
      - ../monitoring/dashboard.json:/etc/grafana/dashboards/fieldmux.json:ro
