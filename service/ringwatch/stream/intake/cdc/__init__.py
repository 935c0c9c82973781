"""Change data capture: the formats of Debezium and Kafka Connect, read as reviews."""
