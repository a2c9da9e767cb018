apiVersion: 1
providers:
  - name: stream-sssp
    type: file
    options:
      path: /etc/grafana/dashboards
