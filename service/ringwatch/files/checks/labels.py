"""Which column of a labels file says who is a fraud, and what its values mean."""

import re
from collections.abc import Collection, Sequence

from ringwatch.events.layouts import plain

MOST_CLASSES = 5
"""A column with more values than this is a remark, unless its name says otherwise."""

_FRAUD = "fraud|fraudulent|fraudster|fake|spam|spammer"
_NAME = re.compile(rf"(is)?({_FRAUD})(label|flag)?")
_GUILTY = re.compile(rf"1([.,]0+)?(e\+0+)?|true|t|yes|y|{_FRAUD}")
_HONEST = re.compile(r"0([.,]0+)?(e\+0+)?|false|f|no|n|honest|genuine|legit|legitimate|benign|ham")
# Which class these are depends on the data set: in Yelp's, -1 is the fraud.
_UNCLEAR = re.compile(
    r"-1(\.0+)?|ok|good|bad|real|normal|clean|cleared|innocent|trusted|negative|(not|non)[ _-]?\w+"
    r"|false[ _-]?(positive|alarm)|nein|nee|nej|nie|não|нет|否|いいえ|falsch|faux|falso"
)
_UNKNOWN = re.compile(r"|na|n/a|#n/a|<na>|nan|null|\\n")
# Such a column may tell frauds from others, whatever its values. fraud_type and fraud_date do not.
_VERDICT_NAME = re.compile(
    rf"y|.*(label|labels|class|target|truth|verdict|decision|outcome)|.*({_FRAUD})"
    rf"|.*({_FRAUD})(score|probability|prob|status|ind|indicator)"
    r"|(is)?(honest|genuine|legit|legitimate|suspicious|bot)"
)


def label_column(keys: Sequence[str]) -> str | None:
    """`label`, or else a name such as `is_fraud`, which says what 1 means."""
    exact = [key for key in reversed(keys) if plain(key) == "label"]
    return next(iter(exact or [key for key in keys if _NAME.fullmatch(plain(key))]), None)


def verdict_of(label: str) -> bool | None:
    """Whether it marks a fraud, or None if it is not a label."""
    if _GUILTY.fullmatch(label.lower()):
        return True
    return False if _HONEST.fullmatch(label.lower()) else None


def is_unknown(label: str) -> bool:
    """Whether it is empty, or a missing value as R, pandas, Excel or a database writes one."""
    return _UNKNOWN.fullmatch(label.lower()) is not None


def looks_like_labels(name: str, values: Collection[str]) -> bool:
    """Whether a column with these distinct values may say that some of its users are honest."""
    verdicts = set(map(verdict_of, values))
    if verdicts == {True}:
        return False
    if len(values) > 1 and _VERDICT_NAME.fullmatch(plain(name[:200])):
        return True
    if len(values) > MOST_CLASSES:
        return False
    return verdicts != {None} or any(_UNCLEAR.fullmatch(value.lower()) for value in values)
