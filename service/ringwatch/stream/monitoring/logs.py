"""The service's log, as text or JSON, with one line for each record.

Operators filter JSON lines by logger name. So modules spell their logger's name out, and it stays
the same when a file is renamed.
"""

import logging
import time

import orjson

from ringwatch.text import visible
from ringwatch.units import SECOND, iso_text

_QUIET_SECONDS = 10


class _LineFormatter(logging.Formatter):
    """Formats a record as one line, with control characters escaped."""

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        message, moment = visible(super().format(record)), iso_text(int(record.created * SECOND))
        if not self._as_json:
            return f"{moment} {record.levelname:7} {message}"
        fields = {"time": moment, "level": record.levelname, "logger": record.name}
        return orjson.dumps(fields | {"message": message}).decode()


class _RateLimit(logging.Filter):
    """Lets each call site log one warning or error per ten seconds.

    An outage or a flood of bad messages would otherwise fill the log. `extra={"always": True}`
    exempts a record.
    """

    def __init__(self) -> None:
        super().__init__()
        self._last: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if "GroupCoordinatorNotAvailable" in str(record.args):
            return False  # a new cluster's first answer, and the client asks again
        if "because it is rebalancing" in str(record.msg):
            return False  # the usual way to hear of another worker
        if record.levelno < logging.WARNING or getattr(record, "always", False):
            return True
        call_site, now = (record.pathname, record.lineno), time.monotonic()
        if now < self._last.get(call_site, -_QUIET_SECONDS) + _QUIET_SECONDS:
            return False
        self._last[call_site] = now
        return True


def set_up_logging(log_format: str) -> None:
    """Send the log to standard error. `log_format` is "text" or "json"."""
    handler = logging.StreamHandler()
    handler.setFormatter(_LineFormatter(log_format == "json"))
    handler.addFilter(_RateLimit())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("ringwatch").setLevel(logging.INFO)
    # Faust calls an idle topic an error, and both libraries log what they also raise.
    for name in ("faust", "mode", "kafka"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
