apiVersion: 1
providers:
  - name: fieldmux
    type: file
    options: {path: /etc/grafana/dashboards}
