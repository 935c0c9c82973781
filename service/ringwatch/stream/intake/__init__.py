"""From the input topic to the market log: valid reviews in batches, and marks."""
