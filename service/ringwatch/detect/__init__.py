"""Reviews in, alerts out: `memory`, then `search`, which scores by the `model`, then `alerts`.

Nothing here reads a file, a socket or a clock, and searches are bounded by work done. The same
reviews and the same search times therefore give the same alerts, in `scan` and in `serve`.
"""
