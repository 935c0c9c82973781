"""iTraversal: a reverse search from one maximal biplex to the next."""
