"""The Python around the kernels: bands, threads and limits. Nothing here is public."""
