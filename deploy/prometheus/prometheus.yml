global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # The target and the token are those of compose.yaml. Beside a sidecar that runs on loopback without a
  # token, use 127.0.0.1:8750 and leave `authorization` out.
  - job_name: adaptive-runtime
    authorization:
      credentials_file: /run/secrets/token
    static_configs:
      - targets: ["sidecar:8750"]
