# promtool test rules: each alert fires on its trouble, and not on the healthy job beside it.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="stream-sssp-gone"}', values: "0x10"}
      - {series: 'up{job="stream-sssp-fine"}', values: "1x10"}
      - {series: 'stream_sssp_ready{job="stream-sssp-fine", instance="a"}', values: "0x10"}
      - {series: 'stream_sssp_ready{job="stream-sssp-fine", instance="b"}', values: "1x10"}
    alert_rule_test:
      - {eval_time: 4m, alertname: StreamSsspNoWorkerReady, exp_alerts: []}
      - eval_time: 6m
        alertname: StreamSsspNoWorkerReady
        exp_alerts:
          - exp_labels: {job: stream-sssp-gone, severity: critical}
            exp_annotations: {summary: No worker is ready. Read the workers' logs.}

  - interval: 1m
    input_series:
      - {series: 'stream_sssp_consumer_lag{job="stuck"}', values: "50x20"}
      - {series: 'stream_sssp_events_total{job="stuck"}', values: "9x20"}
      - {series: 'stream_sssp_rejected_total{job="stuck"}', values: "3x20"}
      - {series: 'stream_sssp_consumer_lag{job="idle"}', values: "0x20"}
      - {series: 'stream_sssp_events_total{job="idle"}', values: "9x20"}
      - {series: 'stream_sssp_rejected_total{job="idle"}', values: "0x20"}
      - {series: 'stream_sssp_consumer_lag{job="behind"}', values: "0+5000x20"}
      - {series: 'stream_sssp_events_total{job="behind"}', values: "0+100x20"}
      - {series: 'stream_sssp_rejected_total{job="behind"}', values: "0x14 1x5"}
      - {series: 'stream_sssp_consumer_lag{job="catching-up"}', values: "900000-5000x20"}
    alert_rule_test:
      - eval_time: 10m
        alertname: StreamSsspStalled
        exp_alerts:
          - exp_labels: {job: stuck, severity: critical}
            exp_annotations: {summary: "Input is waiting, and nothing is being committed."}
      - eval_time: 18m
        alertname: StreamSsspLagGrowing
        exp_alerts:
          - exp_labels: {job: behind, severity: warning}
            exp_annotations:
              summary: Input comes faster than it is processed. Try --packed, a larger epsilon or fewer sources.
      - {eval_time: 12m, alertname: StreamSsspDeadLetters, exp_alerts: []}
      - eval_time: 17m
        alertname: StreamSsspDeadLetters
        exp_alerts:
          - exp_labels: {job: behind, severity: warning}
            exp_annotations: {summary: Records were rejected. The dead-letter topic has their reasons.}

  - interval: 1m
    input_series:
      - {series: 'stream_sssp_events_total{job="stale"}', values: "0+100x60"}
      - {series: 'stream_sssp_predicted_total{job="stale"}', values: "0+100x20 2000x39"}
      - {series: 'stream_sssp_prediction_edges{job="stale"}', values: "2000x60"}
      - {series: 'stream_sssp_events_total{job="without"}', values: "0+100x60"}
      - {series: 'stream_sssp_predicted_total{job="without"}', values: "0x60"}
      - {series: 'stream_sssp_prediction_edges{job="without"}', values: "0x60"}
    alert_rule_test:
      - {eval_time: 25m, alertname: StreamSsspPredictionStale, exp_alerts: []}
      - eval_time: 50m
        alertname: StreamSsspPredictionStale
        exp_alerts:
          - exp_labels: {job: stale, severity: info}
            exp_annotations:
              summary: Most events are unpredicted. Distances are still right; load a new prediction for speed.

  - interval: 1m
    input_series:
      - {series: 'stream_sssp_clock{job="stopped"}', values: "0+60x20 1200x59"}
      - {series: 'stream_sssp_clock{job="moving", instance="a"}', values: "0+60x80"}
      - {series: 'stream_sssp_clock{job="moving", instance="b"}', values: "5x80"}
      - {series: 'stream_sssp_clock{job="quarter-hourly"}', values: "0x14 900x14 1800x14 2700x14 3600x14"}
      - {series: 'stream_sssp_events_total{job="without-times"}', values: "9x80"}
    alert_rule_test:
      - {eval_time: 45m, alertname: StreamSsspClockStopped, exp_alerts: []}
      - eval_time: 55m
        alertname: StreamSsspClockStopped
        exp_alerts:
          - exp_labels: {job: stopped, severity: warning}
            exp_annotations:
              summary: The clock has stood still for half an hour, so nothing expires. Check the feed and its times.
