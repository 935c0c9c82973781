"""The Confluent wire format: a schema registry's client, and a reader for each kind of schema."""
