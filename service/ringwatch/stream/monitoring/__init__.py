"""What an operator sees: health, metrics, their HTTP routes, and the log."""
