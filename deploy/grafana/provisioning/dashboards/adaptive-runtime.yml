apiVersion: 1
providers:
  - name: Adaptive Runtime
    type: file
    options:
      path: /etc/grafana/dashboards
