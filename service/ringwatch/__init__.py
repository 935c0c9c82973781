"""Review-fraud detection. The command line and the messages are public; modules are not."""
