global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yaml]

scrape_configs:
  # The alerts know gateways by this job's name.
  - job_name: fieldmux
    file_sd_configs:
      - files: [targets.yaml]
