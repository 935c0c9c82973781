groups:
  - name: ringwatch
    rules:
      - alert: RingwatchDown
        expr: up{job="ringwatch"} == 0 or absent(up{job="ringwatch"})
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: A Ringwatch worker does not answer.
          runbook: docs/runbook.md#ringwatchdown
      - alert: RingwatchStalled
        expr: ringwatch_healthy * ringwatch_ready == 0
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: A Ringwatch worker runs, but makes no progress.
          runbook: docs/runbook.md#ringwatchstalled
      - alert: RingwatchLagGrowing
        # A message is one review for the intake, and up to 4,000 for the detector.
        expr: |
          (sum by (stage) (ringwatch_consumer_lag_messages{stage="intake"}) > 10000
            or sum by (stage) (ringwatch_consumer_lag_messages{stage="detector"}) > 500)
          and sum by (stage) (delta(ringwatch_consumer_lag_messages[10m])) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Ringwatch is falling behind.
          runbook: docs/runbook.md#ringwatchlaggrowing
      - alert: RingwatchRejectionsHigh
        expr: |
          sum(rate(ringwatch_reviews_total{outcome=~"rejected|late"}[10m]))
            / sum(rate(ringwatch_reviews_total{outcome!="shed"}[10m])) > 0.02
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Over 2% of reviews do not reach a window.
          runbook: docs/runbook.md#ringwatchrejectionshigh
      - alert: RingwatchSearchesCutShort
        expr: |
          sum by (model) (rate(ringwatch_searches_total{complete="false"}[30m]))
            / sum by (model) (rate(ringwatch_searches_total[30m])) > 0.25
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: Searches keep running out of budget.
          runbook: docs/runbook.md#ringwatchsearchescutshort
      - alert: RingwatchShedding
        expr: sum(increase(ringwatch_reviews_total{outcome="shed"}[15m])) > 0
        labels:
          severity: warning
        annotations:
          summary: A window is over its limit, and loses its oldest reviews.
          runbook: docs/runbook.md#ringwatchshedding
      - alert: RingwatchSchemaRegistryAway
        expr: ringwatch_schema_registry_waiting == 1
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: The intake waits for the schema registry.
          runbook: docs/runbook.md#ringwatchschemaregistryaway
