"""Shrinks a graph before it is searched: cores, the greedy start, and subproblems."""
