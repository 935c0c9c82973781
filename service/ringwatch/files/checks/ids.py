"""Normalises ids that were saved as numbers, such as 7001.0, or that hold a byte-order mark."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from decimal import Decimal

from ringwatch.events.review import Reason, RejectedError, quoted
from ringwatch.text import counted, listed

# With neither a point nor a sign, 12e45 is more likely a piece of a hash.
_FLOAT = re.compile(
    r"\n(-?(?:0|[1-9][0-9]{0,40}+)(?:[.,][0-9]{1,40}+(?:[eE]\+?[0-9]{1,3})?|[eE]\+[0-9]{1,3}))(?=\n)"
)
_THOUSANDS = re.compile(r"\d{1,3}[.,]000")
_LONG_NUMBER = re.compile(r"\n([0-9]{12,})(?=\n)")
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

    @property
    def is_new(self) -> bool:
        """Whether it has yet to see a batch."""
        return not self._ids

    def corrections(self, ids: Collection[str], among: int = 0) -> Corrections:
        """For each id that is misspelt, its true spelling, or the reason why that is lost.

        Unless the column is new, `ids` may be only the suspect ones of a batch of `among` ids.
        """
        text = "\n" + "\n".join(ids) + "\n"
        unmarked = {}
        if "\ufeff" in text:
            unmarked = {it: it.replace("\ufeff", "") for it in ids if "\ufeff" in it}
            text = text.replace("\ufeff", "")
        if self.is_new:
            self._look_at_last_digits(set(_LONG_NUMBER.findall(text)))
        self._ids += among or len(ids)
        corrections = self._numbers(_FLOAT.findall(text))
        missing = RejectedError(Reason.MISSING_FIELD, f"{self._field} is missing")
        return corrections | {
            it: corrections.get(bare, bare) or missing for it, bare in unmarked.items()
        }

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
