"""Reading exports: rightly, or not at all, with the cause and the flag that settles it."""
