"""What every kernel is built on: compilation, intrinsics, bitsets, graphs and accounting."""
