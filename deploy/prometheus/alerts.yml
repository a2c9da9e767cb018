# Each alert sums over a job, so give each consumer group a job of its own.
groups:
  - name: stream-sssp
    rules:
      - alert: StreamSsspNoWorkerReady
        expr: sum by (job) (stream_sssp_ready) == 0 or sum by (job) (up{job=~"stream-sssp.*"}) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No worker is ready. Read the workers' logs.

      - alert: StreamSsspStalled
        expr: >
          sum by (job) (stream_sssp_consumer_lag) > 0
          and sum by (job) (rate(stream_sssp_events_total[2m]) + rate(stream_sssp_rejected_total[2m])) == 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: Input is waiting, and nothing is being committed.

      - alert: StreamSsspLagGrowing
        expr: sum by (job) (stream_sssp_consumer_lag) > 10000 and sum by (job) (deriv(stream_sssp_consumer_lag[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Input comes faster than it is processed. Try --packed, a larger epsilon or fewer sources.

      - alert: StreamSsspDeadLetters
        expr: sum by (job) (increase(stream_sssp_rejected_total[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Records were rejected. The dead-letter topic has their reasons.

      # Only a stream with times has the gauge. For a feed that is quiet for longer by nature, raise `for`.
      - alert: StreamSsspClockStopped
        expr: sum by (job) (changes(stream_sssp_clock[10m])) == 0
        for: 20m
        labels: {severity: warning}
        annotations:
          summary: The clock has stood still for half an hour, so nothing expires. Check the feed and its times.

      - alert: StreamSsspPredictionStale
        expr: >
          sum by (job) (rate(stream_sssp_predicted_total[15m])) / sum by (job) (rate(stream_sssp_events_total[15m])) < 0.5
          and sum by (job) (stream_sssp_prediction_edges) > 0
        for: 15m
        labels: {severity: info}
        annotations:
          summary: Most events are unpredicted. Distances are still right; load a new prediction for speed.
