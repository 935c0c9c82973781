"""The parts of a score, one to a file, and their sum. docs/detection.md gives the reasoning."""
