"""Lines of Python literals, as in Amazon's older files. They are parsed, and never evaluated."""

import ast
import json
import re
import warnings

from ringwatch.events.review import Reason, RejectedError

_LONG = re.compile(r"""('(?:[^'\\]|\\.)*+'?|"(?:[^"\\]|\\.)*+"?)|(?<=\d)L\b""")


def as_json(text: str) -> str | RejectedError:
    """A line that holds a Python literal, as JSON text, or its rejection."""
    try:
        if re.search(r"\dL\b", text):  # Python 2 wrote 7L
            text = _LONG.sub(r"\1", text)
        with warnings.catch_warnings(action="ignore"):  # of escapes that Python does not know
            return json.dumps(ast.literal_eval(text), default=_text_of)
    except (SyntaxError, ValueError, TypeError, MemoryError, RecursionError, OverflowError):
        return RejectedError(Reason.NOT_JSON, "it is not a plain Python literal on one line")


def _text_of(value: object) -> str | None:
    return value.decode("utf-8", "surrogateescape") if isinstance(value, bytes) else None
