"""The Python around the kernels: size classes, rounds, threads and limits. None is public."""
