"""The row readers, which turn a file into numbered records: tables, JSON and Parquet."""
