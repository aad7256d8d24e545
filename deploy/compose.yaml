# export ADAPTIVE_RUNTIME_TOKEN=$(openssl rand -hex 16)
# docker compose --file deploy/compose.yaml up
name: adaptive-runtime

services:
  sidecar:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    image: adaptive-runtime
    environment:
      ADAPTIVE_RUNTIME_TOKEN_FILE: /run/secrets/token
    secrets: [token]
    ports: ["127.0.0.1:8750:8750"]
    volumes: ["history:/history"]
    cap_drop: [ALL]
    stop_grace_period: 30s
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v2.53.0
    secrets: [token]
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    restart: unless-stopped

  grafana:
    image: grafana/grafana:11.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/token
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/dashboard.json
    secrets: [token]
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/dashboard.json:ro
    restart: unless-stopped

secrets:
  token:
    environment: ADAPTIVE_RUNTIME_TOKEN

volumes:
  history:
  prometheus:
