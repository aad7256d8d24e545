groups:
  - name: adaptive-runtime
    rules:
      - alert: AdaptiveRuntimeDown
        expr: up{job="adaptive-runtime"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer. Check the process and its token."

      # A counter can be above zero at its first scrape, where `increase` would not see it.
      - alert: AdaptiveRuntimeHistoryNotWritten
        expr: |
          increase(adaptive_runtime_history_write_failures_total[10m]) > 0
          or (adaptive_runtime_history_write_failures_total > 0
              unless adaptive_runtime_history_write_failures_total offset 10m)
        labels: {severity: critical}
        annotations:
          summary: "Runs of {{ $labels.runtime }} cannot be recorded. Check the history's disk."

      - alert: AdaptiveRuntimeVariantQuarantined
        expr: |
          increase(adaptive_runtime_quarantines_total[30m]) > 0
          or (adaptive_runtime_quarantines_total > 0 unless adaptive_runtime_quarantines_total offset 30m)
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.variant }} was quarantined in {{ $labels.runtime }}. The standings give the cause."

      - alert: AdaptiveRuntimeRunsFailing
        expr: |
          sum without (variant, status) (rate(adaptive_runtime_runs_total{status="error"}[15m]))
          / sum without (variant, status) (rate(adaptive_runtime_runs_total[15m])) > 0.1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Over a tenth of the runs of {{ $labels.runtime }} fail."

      - alert: AdaptiveRuntimeStalled
        expr: |
          min_over_time(adaptive_runtime_open_choices[1h]) > 0
          unless sum without (variant, status) (increase(adaptive_runtime_runs_total[1h])) > 0
        for: 5h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.runtime }} has open choices, and no run has ended for hours. Check its hosts."

      - alert: AdaptiveRuntimeLimitReached
        expr: sum without (route) (rate(adaptive_runtime_requests_total{code="429"}[5m])) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refuses requests past a limit. Look for a client that never tells."

      - alert: AdaptiveRuntimeSlowDecisions
        expr: histogram_quantile(0.99, rate(adaptive_runtime_decision_seconds_bucket[10m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "One decision in a hundred takes {{ $labels.runtime }} over 0.1 s."
