rule_files:
  - rules.yml
evaluation_interval: 1m
tests:
  - name: a restart is quiet, and an outage is not
    interval: 1m
    input_series:
      - series: 'up{job="ringwatch"}'
        values: 1 0 0 1 1 0x10
    alert_rule_test:
      - eval_time: 3m
        alertname: RingwatchDown
        exp_alerts: []
      - eval_time: 12m
        alertname: RingwatchDown
        exp_alerts:
          - exp_labels: {severity: critical, job: ringwatch}
            exp_annotations:
              summary: A Ringwatch worker does not answer.
              runbook: docs/runbook.md#ringwatchdown
  - name: no worker at all
    interval: 1m
    input_series:
      - series: 'up{job="other"}'
        values: 1x10
    alert_rule_test:
      - eval_time: 8m
        alertname: RingwatchDown
        exp_alerts:
          - exp_labels: {severity: critical, job: ringwatch}
            exp_annotations:
              summary: A Ringwatch worker does not answer.
              runbook: docs/runbook.md#ringwatchdown
  - name: a restore is quiet, and a stall is not
    interval: 1m
    input_series:
      - series: 'ringwatch_ready'
        values: 0 0 0 1x30
      - series: 'ringwatch_healthy'
        values: 1x14 0x20
    alert_rule_test:
      - eval_time: 12m
        alertname: RingwatchStalled
        exp_alerts: []
      - eval_time: 28m
        alertname: RingwatchStalled
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: A Ringwatch worker runs, but makes no progress.
              runbook: docs/runbook.md#ringwatchstalled
  - name: a backlog that shrinks is quiet, and one that grows is not
    interval: 1m
    input_series:
      - series: 'ringwatch_consumer_lag_messages{stage="intake",partition="0"}'
        values: 900000-20000x30 300000+5000x40
      - series: 'ringwatch_consumer_lag_messages{stage="detector",partition="0"}'
        values: 0+1x70
    alert_rule_test:
      - eval_time: 28m
        alertname: RingwatchLagGrowing
        exp_alerts: []
      - eval_time: 65m
        alertname: RingwatchLagGrowing
        exp_alerts:
          - exp_labels: {severity: warning, stage: intake}
            exp_annotations:
              summary: Ringwatch is falling behind.
              runbook: docs/runbook.md#ringwatchlaggrowing
  - name: a few rejections are quiet, and many are not
    interval: 1m
    input_series:
      - series: 'ringwatch_reviews_total{outcome="accepted"}'
        values: 0+1000x60
      - series: 'ringwatch_reviews_total{outcome="rejected"}'
        values: 0+5x30 150+200x30
    alert_rule_test:
      - eval_time: 28m
        alertname: RingwatchRejectionsHigh
        exp_alerts: []
      - eval_time: 50m
        alertname: RingwatchRejectionsHigh
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Over 2% of reviews do not reach a window.
              runbook: docs/runbook.md#ringwatchrejectionshigh
  - name: one short search is quiet, and a habit is not
    interval: 1m
    input_series:
      - series: 'ringwatch_searches_total{model="biplex",complete="true"}'
        values: 0+1x120
      - series: 'ringwatch_searches_total{model="biplex",complete="false"}'
        values: 0x10 1x40 1+1x70
    alert_rule_test:
      - eval_time: 50m
        alertname: RingwatchSearchesCutShort
        exp_alerts: []
      - eval_time: 110m
        alertname: RingwatchSearchesCutShort
        exp_alerts:
          - exp_labels: {severity: warning, model: biplex}
            exp_annotations:
              summary: Searches keep running out of budget.
              runbook: docs/runbook.md#ringwatchsearchescutshort
  - name: any shedding is reported
    interval: 1m
    input_series:
      - series: 'ringwatch_reviews_total{outcome="shed"}'
        values: 0x20 500x10
    alert_rule_test:
      - eval_time: 18m
        alertname: RingwatchShedding
        exp_alerts: []
      - eval_time: 25m
        alertname: RingwatchShedding
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: A window is over its limit, and loses its oldest reviews.
              runbook: docs/runbook.md#ringwatchshedding
  - name: a blip of the registry is quiet, and an outage is not
    interval: 1m
    input_series:
      - series: 'ringwatch_schema_registry_waiting'
        values: 0 1 0 0 1x10
    alert_rule_test:
      - eval_time: 3m
        alertname: RingwatchSchemaRegistryAway
        exp_alerts: []
      - eval_time: 8m
        alertname: RingwatchSchemaRegistryAway
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: The intake waits for the schema registry.
              runbook: docs/runbook.md#ringwatchschemaregistryaway
