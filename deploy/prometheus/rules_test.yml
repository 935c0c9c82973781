rule_files:
  - rules.yml
evaluation_interval: 15s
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
  - name: a restore is quiet, and a stall is not, even if a restart ends it
    interval: 1m
    input_series:
      - series: 'ringwatch_ready'
        values: 0 0 0 1x30
      - series: 'ringwatch_healthy'
        values: 1x14 0 1x20
    alert_rule_test:
      - eval_time: 12m
        alertname: RingwatchStalled
        exp_alerts: []
      - eval_time: 20m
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
  - name: a restore is quiet, and one that never ends is not
    interval: 1m
    input_series:
      - series: 'ringwatch_ready'
        values: 0 0 0 1 1 0x20
    alert_rule_test:
      - eval_time: 12m
        alertname: RingwatchNotReady
        exp_alerts: []
      - eval_time: 18m
        alertname: RingwatchNotReady
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: A Ringwatch worker does not get its windows back.
              runbook: docs/runbook.md#ringwatchnotready
  - name: one restart is quiet, and a loop is not
    interval: 1m
    input_series:
      - series: 'ringwatch_process_start_time_seconds'
        values: 1x5 300x10 900 900 1020 1020 1140
    alert_rule_test:
      - eval_time: 15m
        alertname: RingwatchRestarting
        exp_alerts: []
      - eval_time: 22m
        alertname: RingwatchRestarting
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: A Ringwatch worker keeps restarting.
              runbook: docs/runbook.md#ringwatchrestarting
  - name: a rebalance is quiet, and a stuck intake is not, even after a restart
    interval: 1m
    input_series:
      - series: 'ringwatch_intake_stuck_seconds'
        values: 0 20 0 0 0 60 120 180 0x10
    alert_rule_test:
      - eval_time: 5m
        alertname: RingwatchIntakeStuck
        exp_alerts: []
      - eval_time: 10m
        alertname: RingwatchIntakeStuck
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Reviews wait, and the intake does not move.
              runbook: docs/runbook.md#ringwatchintakestuck
  - name: a loss is reported for an hour, even one from before the first scrape
    interval: 1m
    input_series:
      - series: 'ringwatch_lost_messages_total{cause="retention"}'
        values: 40x90
      - series: 'ringwatch_lost_messages_total{cause="rejections_topic"}'
        values: 0x90
    alert_rule_test:
      - eval_time: 80m
        alertname: RingwatchMessagesLost
        exp_alerts: []
      - eval_time: 5m
        alertname: RingwatchMessagesLost
        exp_alerts:
          - exp_labels: {severity: critical, cause: retention}
            exp_annotations:
              summary: Messages were lost before they reached a window or the rejections.
              runbook: docs/runbook.md#ringwatchmessageslost
  - name: a slow write is quiet, and a refusal is not
    interval: 1m
    input_series:
      - series: 'ringwatch_rejections_waiting'
        values: 0 3 0 0 5x10
    alert_rule_test:
      - eval_time: 3m
        alertname: RingwatchRejectionsBlocked
        exp_alerts: []
      - eval_time: 8m
        alertname: RingwatchRejectionsBlocked
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The rejections topic refuses writes.
              runbook: docs/runbook.md#ringwatchrejectionsblocked
  - name: a replaced topic is reported
    interval: 1m
    input_series:
      - series: 'ringwatch_replaced_topics_total'
        values: 0x10 1x10
    alert_rule_test:
      - eval_time: 8m
        alertname: RingwatchTopicReplaced
        exp_alerts: []
      - eval_time: 15m
        alertname: RingwatchTopicReplaced
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: A topic was deleted and made again.
              runbook: docs/runbook.md#ringwatchtopicreplaced
  - name: a market that is set aside is reported
    interval: 1m
    input_series:
      - series: 'ringwatch_markets_set_aside{partition="2"}'
        values: 0x5 1x5
    alert_rule_test:
      - eval_time: 4m
        alertname: RingwatchMarketSetAside
        exp_alerts: []
      - eval_time: 7m
        alertname: RingwatchMarketSetAside
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: A market failed, and is not searched.
              runbook: docs/runbook.md#ringwatchmarketsetaside
  - name: a short squeeze is quiet, and a long one is not
    interval: 1m
    input_series:
      - series: 'ringwatch_shards_waiting'
        values: 0 1 0x18 1x20
    alert_rule_test:
      - eval_time: 15m
        alertname: RingwatchShardsWaiting
        exp_alerts: []
      - eval_time: 35m
        alertname: RingwatchShardsWaiting
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: A worker's shards do not fit its memory together.
              runbook: docs/runbook.md#ringwatchshardswaiting
  - name: one failed trim is quiet, and a lasting failure is not
    interval: 1m
    input_series:
      - series: 'ringwatch_erasure_overdue{partition="0"}'
        values: 0 1 0 0 1x10
    alert_rule_test:
      - eval_time: 6m
        alertname: RingwatchErasureOverdue
        exp_alerts: []
      - eval_time: 12m
        alertname: RingwatchErasureOverdue
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The internal topics still hold what was erased.
              runbook: docs/runbook.md#ringwatcherasureoverdue
  - name: a rollout is quiet, and a lasting difference is not
    interval: 1m
    input_series:
      - series: 'ringwatch_settings_info{digest="a"}'
        values: 1x30
      - series: 'ringwatch_settings_info{digest="b"}'
        values: 1x30
    alert_rule_test:
      - eval_time: 10m
        alertname: RingwatchSettingsDiffer
        exp_alerts: []
      - eval_time: 20m
        alertname: RingwatchSettingsDiffer
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Workers of one group have different detection settings.
              runbook: docs/runbook.md#ringwatchsettingsdiffer
