"""Prints each alert once. Usage: python examples/subscriber.py HOST:PORT [TOPIC]"""

import json
import sys

from kafka import KafkaConsumer


def main(broker: str, topic: str = "fraud-alerts") -> None:
    consumer = KafkaConsumer(topic, bootstrap_servers=broker, auto_offset_reset="earliest")
    # A ring's alerts arrive in order, so its highest revision is all there is to remember.
    # A real subscriber stores it in the same transaction as whatever it does about the alert.
    handled: dict[str, int] = {}
    for message in consumer:
        alert = json.loads(message.value)
        if alert["revision"] > handled.get(alert["ring_id"], 0):
            print(alert["ring_id"], alert["revision"], alert["summary"], flush=True)
            handled[alert["ring_id"]] = alert["revision"]


if __name__ == "__main__":
    main(*sys.argv[1:])
