"""Co-path sets, found as their complements: the largest path forests."""
