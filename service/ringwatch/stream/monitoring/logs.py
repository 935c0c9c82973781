"""The service's log, as text or JSON. One record is always one line.

JSON lines show their logger's name and operators filter on it, so modules spell that name out, and
it does not follow the file.
"""

import logging
import time

import orjson

from ringwatch.text import visible
from ringwatch.units import SECOND, iso_text

_QUIET_SECONDS = 10


class _Lines(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        message, moment = visible(super().format(record)), iso_text(int(record.created * SECOND))
        if not self._as_json:
            return f"{moment} {record.levelname:7} {message}"
        fields = {"time": moment, "level": record.levelname, "logger": record.name}
        return orjson.dumps(fields | {"message": message}).decode()


class _Repeats(logging.Filter):
    """An outage or a flood of bad messages would otherwise write the same warning without end."""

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
        place, now = (record.pathname, record.lineno), time.monotonic()
        if now < self._last.get(place, -_QUIET_SECONDS) + _QUIET_SECONDS:
            return False
        self._last[place] = now
        return True


def set_up_logging(log_format: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Lines(log_format == "json"))
    handler.addFilter(_Repeats())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("ringwatch").setLevel(logging.INFO)
    # Faust calls an idle topic an error, and both libraries log what they also raise.
    for name in ("faust", "mode", "kafka"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
