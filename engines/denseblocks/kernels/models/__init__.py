"""What a search looks for, and the rules of each model of a block."""
