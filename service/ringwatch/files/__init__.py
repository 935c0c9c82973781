"""Reading exports: rightly, or not at all, with the cause and the flag that settles it.

A path passes through `opening`, `formats` and `checks`. The readers here put them together.
"""
