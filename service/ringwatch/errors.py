"""The one kind of error that is shown to the user as a message, without a traceback."""


class RingwatchError(Exception):
    """Something that the user can put right. The message names the cause."""
