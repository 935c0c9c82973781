"""Access to Kafka: client settings, topic administration, and reading by offset."""
