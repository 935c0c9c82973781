"""Where to look: seeds from the exact engines, grown into rings, and floods on one product."""
