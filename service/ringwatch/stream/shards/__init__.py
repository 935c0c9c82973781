"""From the market log to alerts: each partition has one owner, which searches its markets."""
