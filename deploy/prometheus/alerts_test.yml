# promtool test rules alerts_test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - series: 'up{job="adaptive-runtime", instance="a"}'
        values: 1 1 1 0x10
      - series: 'up{job="adaptive-runtime", instance="blip"}'
        values: 1 1 1 1 1 1 0 1x5
    alert_rule_test:
      - {alertname: AdaptiveRuntimeDown, eval_time: 4m, exp_alerts: []}
      - alertname: AdaptiveRuntimeDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, job: adaptive-runtime, instance: a}
            exp_annotations:
              summary: "a does not answer. Check the process and its token."

  - interval: 1m
    input_series:
      - series: 'adaptive_runtime_history_write_failures_total{runtime="sir"}'
        values: 0x19 3x20
      - series: 'adaptive_runtime_history_write_failures_total{runtime="new"}'
        values: _x20 1x20
    alert_rule_test:
      - {alertname: AdaptiveRuntimeHistoryNotWritten, eval_time: 35m, exp_alerts: []}
      - alertname: AdaptiveRuntimeHistoryNotWritten
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: critical, runtime: sir}
            exp_annotations:
              summary: "Runs of sir cannot be recorded. Check the history's disk."
          - exp_labels: {severity: critical, runtime: new}
            exp_annotations:
              summary: "Runs of new cannot be recorded. Check the history's disk."

  - interval: 1m
    input_series:
      - series: 'adaptive_runtime_quarantines_total{runtime="sir", variant="old"}'
        values: 0x39 1x50
      - series: 'adaptive_runtime_quarantines_total{runtime="sir", variant="new"}'
        values: _x40 1x50
    alert_rule_test:
      - {alertname: AdaptiveRuntimeVariantQuarantined, eval_time: 80m, exp_alerts: []}
      - alertname: AdaptiveRuntimeVariantQuarantined
        eval_time: 41m
        exp_alerts:
          - exp_labels: {severity: warning, runtime: sir, variant: old}
            exp_annotations:
              summary: "old was quarantined in sir. The standings give the cause."
          - exp_labels: {severity: warning, runtime: sir, variant: new}
            exp_annotations:
              summary: "new was quarantined in sir. The standings give the cause."

  - interval: 1m
    input_series:
      - series: 'adaptive_runtime_runs_total{runtime="sir", variant="a", status="ok"}'
        values: 0+8x30
      - series: 'adaptive_runtime_runs_total{runtime="sir", variant="a", status="error"}'
        values: 0+2x30
      - series: 'adaptive_runtime_runs_total{runtime="fine", variant="a", status="ok"}'
        values: 0+95x30
      - series: 'adaptive_runtime_runs_total{runtime="fine", variant="a", status="error"}'
        values: 0+5x30
    alert_rule_test:
      - {alertname: AdaptiveRuntimeRunsFailing, eval_time: 10m, exp_alerts: []}
      - alertname: AdaptiveRuntimeRunsFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, runtime: sir}
            exp_annotations:
              summary: "Over a tenth of the runs of sir fail."

  - interval: 1m
    input_series:
      - series: 'adaptive_runtime_open_choices{runtime="sir"}'
        values: 2x400
      - series: 'adaptive_runtime_runs_total{runtime="sir", variant="a", status="ok"}'
        values: 0+1x10 10x390
      - series: 'adaptive_runtime_open_choices{runtime="busy"}'
        values: 2x400
      - series: 'adaptive_runtime_runs_total{runtime="busy", variant="a", status="ok"}'
        values: 0+1x400
    alert_rule_test:
      - {alertname: AdaptiveRuntimeStalled, eval_time: 5h, exp_alerts: []}
      - alertname: AdaptiveRuntimeStalled
        eval_time: 6h20m
        exp_alerts:
          - exp_labels: {severity: warning, runtime: sir}
            exp_annotations:
              summary: "sir has open choices, and no run has ended for hours. Check its hosts."

  - interval: 1m
    input_series:
      - series: 'adaptive_runtime_requests_total{instance="a", route="/ask", code="429"}'
        values: 0x10 1+5x20
      - series: 'adaptive_runtime_requests_total{instance="a", route="/ask", code="200"}'
        values: 0+5x30
    alert_rule_test:
      - {alertname: AdaptiveRuntimeLimitReached, eval_time: 10m, exp_alerts: []}
      - alertname: AdaptiveRuntimeLimitReached
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, code: "429"}
            exp_annotations:
              summary: "a refuses requests past a limit. Look for a client that never tells."

  - interval: 1m
    input_series:
      - series: 'adaptive_runtime_decision_seconds_bucket{runtime="sir", le="0.1"}'
        values: 0+100x20 2090+90x20
      - series: 'adaptive_runtime_decision_seconds_bucket{runtime="sir", le="1.0"}'
        values: 0+100x41
      - series: 'adaptive_runtime_decision_seconds_bucket{runtime="sir", le="+Inf"}'
        values: 0+100x41
    alert_rule_test:
      - {alertname: AdaptiveRuntimeSlowDecisions, eval_time: 20m, exp_alerts: []}
      - alertname: AdaptiveRuntimeSlowDecisions
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, runtime: sir}
            exp_annotations:
              summary: "One decision in a hundred takes sir over 0.1 s."
