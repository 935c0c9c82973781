"""One parser for files and Kafka: bytes or a row become a review, or a reason to reject it."""
