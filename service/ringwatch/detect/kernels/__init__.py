"""The detector's compiled loops. They share a folder because the kernel cache is tied to one."""
