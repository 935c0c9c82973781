asyncapi: 3.0.0
info:
  title: Ringwatch
  version: "1"
  description: Reviews in, alerts about fraud rings out. Every topic's name is a setting.
  license:
    name: MIT
defaultContentType: application/json
servers:
  local:
    host: 127.0.0.1:9092
    protocol: kafka
channels:
  reviews:
    address: reviews
    description: >-
      Key it as you please. Keep each partition roughly in time order. A review may also be the row
      of a Kafka Connect or Debezium message, in JSON or in the Confluent wire format.
    messages:
      review:
        payload:
          $ref: ./review.schema.json
  alerts:
    address: fraud-alerts
    description: Keyed by ring_id, and delivered at least once. Deduplicate on ring_id and revision.
    messages:
      alert:
        payload:
          $ref: ./alert.schema.json
        bindings:
          kafka:
            key:
              type: string
  rejections:
    address: reviews-rejected
    description: Each message that did not reach a window, with the reason.
    messages:
      rejection:
        payload:
          $ref: ./rejection.schema.json
operations:
  receiveReviews:
    action: receive
    channel:
      $ref: "#/channels/reviews"
  sendAlerts:
    action: send
    channel:
      $ref: "#/channels/alerts"
  sendRejections:
    action: send
    channel:
      $ref: "#/channels/rejections"
