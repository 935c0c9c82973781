"""Where to look: seeds from the exact engines, grown into rings, and surges on one product."""
