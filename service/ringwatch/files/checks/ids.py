"""Normalises ids that were saved as numbers, such as 7001.0, or that hold a byte-order mark."""

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pyarrow as pa
from pyarrow import compute as pc

from ringwatch.events.review import Reason, RejectedError, quoted
from ringwatch.events.tables import Array, bytes_of, mask_of
from ringwatch.text import counted, listed

# With neither a point nor a sign, 12e45 is more likely a piece of a hash.
_FLOAT = r"^-?(0|[1-9][0-9]{0,40})([.,][0-9]{1,40}([eE]\+?[0-9]{1,3})?|[eE]\+[0-9]{1,3})$"
_THOUSANDS = re.compile(r"\d{1,3}[.,]000")
_LONG_NUMBER = "^[0-9]{12,}$"
_BYTE_ORDER_MARK = "\ufeff"
_EXACT_BELOW = 2**53
_ENOUGH = 8

Corrections = dict[str, str | RejectedError]


class IdColumn:
    """Normalises one column's ids, a batch at a time. `field` names the column in messages."""

    def __init__(self, field: str) -> None:
        self._field = field
        self._has_fractions = False
        self._ids = self._exponents = 0
        self._precision = 0
        """The most digits that the file's writer has put before an exponent."""
        self._respelt = self._ending_in_zero = ""

    def normalised(self, ids: Array) -> tuple[Array, dict[int, RejectedError]]:
        """An Arrow array of ids in their true spelling, and by index why each lost one is lost."""
        data, corrections = bytes_of(ids).tobytes(), Corrections()
        if not data.isascii() and _BYTE_ORDER_MARK.encode() in data:
            ids = pc.replace_substring(ids, _BYTE_ORDER_MARK, "")
            corrections[""] = RejectedError(Reason.MISSING_FIELD, f"{self._field} is missing")
        if not self._ids:
            self._look_at_last_digits(set(_matching(ids, _LONG_NUMBER)))
        self._ids += len(ids)
        if any(sign in data for sign in b".,+"):
            corrections |= self._numbers(_matching(ids, _FLOAT))
        return _corrected(ids, corrections) if corrections else (ids, {})

    def notes(self) -> list[str]:
        """What the user should know about the ids so far."""
        notes = []
        if self._respelt:
            notes.append(f"Whole numbers in {self._field} were read as such: {self._respelt}")
        if self._ending_in_zero:
            notes.append(
                f"The long numbers in {self._field} end in 0, as {self._ending_in_zero} does. If a "
                "spreadsheet rounded them, many share each: export that column as text"
            )
        return notes

    def _numbers(self, found: Sequence[str]) -> Corrections:
        numbers = {
            text: Decimal(text.replace(",", "."))
            for text in dict.fromkeys(found)
            if not _THOUSANDS.fullmatch(text)
        }
        self._exponents += sum("e" in text or "E" in text for text in found)
        for text, number in numbers.items():
            if "e" in text.lower():
                self._precision = max(self._precision, len(number.as_tuple().digits))
            elif number != int(number):
                self._has_fractions = True  # so 1.0 is a name, like 1.5 and 1.10
        corrections: Corrections = {}
        for text, number in numbers.items():
            if number != int(number) or (self._has_fractions and "e" not in text.lower()):
                continue
            if self._is_exact(text, abs(int(number))):
                corrections[text] = str(int(number))
                self._respelt = self._respelt or f"{text} is {corrections[text]}"
            else:
                corrections[text] = RejectedError(
                    Reason.BAD_ID,
                    f"a spreadsheet has rounded the id {quoted(text)}: export that column as text",
                )
        return corrections

    def _is_exact(self, text: str, number: int) -> bool:
        digits = str(number)
        if number >= _EXACT_BELOW:
            return False
        if "e" not in text.lower() or len(digits) <= self._precision:
            return True
        # R writes 1e+05 among ids that it spells in full, because that is shorter.
        is_round = len(digits.rstrip("0")) <= 2 and number < 10**11
        return is_round and 20 * self._exponents <= self._ids

    def _look_at_last_digits(self, numbers: set[str]) -> None:
        zeros = [number for number in numbers if number[-1] == "0"]
        if len(zeros) >= _ENOUGH and 10 * len(zeros) > 9 * len(numbers):
            self._ending_in_zero = min(zeros)


def _matching(ids: Array, pattern: str) -> list[str]:
    return list(ids.filter(pc.match_substring_regex(ids, pattern)).to_pylist())


def _corrected(ids: Array, corrections: Corrections) -> tuple[Array, dict[int, RejectedError]]:
    outcomes = list(corrections.values())
    which = pc.index_in(ids, pa.array(list(corrections), pa.string()))
    spelt = pa.array([it if isinstance(it, str) else None for it in outcomes], pa.string())
    spelt = spelt.take(which)
    lost = np.flatnonzero(mask_of(which.is_valid()) & mask_of(spelt.is_null()))
    errors = [outcomes[at] for at in which.take(lost).to_pylist()]
    return pc.coalesce(spelt, ids), dict(zip(lost.tolist(), errors, strict=True))


def placeholder_note(noun: str, item: str, counts: Counter[str]) -> list[str]:
    """A warning about placeholders that were used more than once, or an empty list.

    Args:
        noun: What the ids name, such as "user".
        item: What was counted, such as "review".
        counts: The count of each placeholder.
    """
    used = [f"{quoted(it)} ({counted(n, item)})" for it, n in counts.most_common() if n > 1]
    if not used:
        return []
    return [f"A {noun} that looks like a placeholder may be many, taken as one: {listed(used, 5)}"]
