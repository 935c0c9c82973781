groups:
  - name: ringwatch
    interval: 15s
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
        # It looks back, so that a restart by the liveness probe does not clear it.
        expr: min_over_time(ringwatch_healthy[10m]) == 0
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
      - alert: RingwatchNotReady
        expr: ringwatch_ready == 0
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: A Ringwatch worker does not get its windows back.
          runbook: docs/runbook.md#ringwatchnotready
      - alert: RingwatchRestarting
        expr: changes(ringwatch_process_start_time_seconds[30m]) > 2
        labels:
          severity: critical
        annotations:
          summary: A Ringwatch worker keeps restarting.
          runbook: docs/runbook.md#ringwatchrestarting
      - alert: RingwatchIntakeStuck
        # This fires well before --stall-timeout lets the liveness probe restart the worker.
        expr: max_over_time(ringwatch_intake_stuck_seconds[5m]) > 90
        labels:
          severity: critical
        annotations:
          summary: Reviews wait, and the intake does not move.
          runbook: docs/runbook.md#ringwatchintakestuck
      - alert: RingwatchMessagesLost
        # A loss is usually found at a start, before the counter's first scrape.
        expr: |
          increase(ringwatch_lost_messages_total[1h]) > 0
          or (ringwatch_lost_messages_total > 0
            unless ringwatch_lost_messages_total offset 1h)
        labels:
          severity: critical
        annotations:
          summary: Messages were lost before they reached a window or the rejections.
          runbook: docs/runbook.md#ringwatchmessageslost
      - alert: RingwatchRejectionsBlocked
        expr: ringwatch_rejections_waiting > 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: The rejections topic refuses writes.
          runbook: docs/runbook.md#ringwatchrejectionsblocked
      - alert: RingwatchTopicReplaced
        expr: increase(ringwatch_replaced_topics_total[1h]) > 0
        labels:
          severity: warning
        annotations:
          summary: A topic was deleted and made again.
          runbook: docs/runbook.md#ringwatchtopicreplaced
      - alert: RingwatchMarketSetAside
        expr: sum(ringwatch_markets_set_aside) > 0
        labels:
          severity: critical
        annotations:
          summary: A market failed, and is not searched.
          runbook: docs/runbook.md#ringwatchmarketsetaside
      - alert: RingwatchShardsWaiting
        expr: max_over_time(ringwatch_shards_waiting[5m]) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: A worker's shards do not fit its memory together.
          runbook: docs/runbook.md#ringwatchshardswaiting
      - alert: RingwatchErasureOverdue
        expr: max(ringwatch_erasure_overdue) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: The internal topics still hold what was erased.
          runbook: docs/runbook.md#ringwatcherasureoverdue
      - alert: RingwatchSettingsDiffer
        expr: count by (job) (count by (job, digest) (ringwatch_settings_info)) > 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Workers of one group have different detection settings.
          runbook: docs/runbook.md#ringwatchsettingsdiffer
