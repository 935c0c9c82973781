"""Review-fraud detection. The command line and the messages are public; modules are not."""

__version__ = "0.3.0"
"""The one source of the version. A test checks that the files in deploy/ name it."""
