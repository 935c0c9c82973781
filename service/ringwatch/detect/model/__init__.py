"""The statistical model that scores a candidate and chooses its members. See docs/detection.md."""
