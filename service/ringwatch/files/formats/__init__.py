"""From text to numbered records: tables, JSON, Python literals and Parquet."""
