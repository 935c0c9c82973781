"""From what a search found to alerts: one id for each campaign, its evidence and its words."""
