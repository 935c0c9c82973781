"""Branch and bound over both sides: FastBB, MDBP and the pivot rule."""
