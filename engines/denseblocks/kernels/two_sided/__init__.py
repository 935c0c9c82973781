"""Branch and bound over the vertices of both sides: the frame of FastBB, MDBP and pivoting."""
