"""What a shard holds, and how it is saved in the internal topics and restored."""
