"""Recognises placeholder ids, such as NULL or Anonymous, each of which stands for many."""

import re
from collections.abc import Sequence

_WORDS = (
    # What databases, data frames and programs write for no value
    "null", "nil", "none", "nan", "na", "nat", "undefined", "unknown", "missing", "empty", "blank",
    "notset", "unset", "notavailable", "notprovided", "unspecified", "default", "objectobject",
    # What shops call someone who has no account, or has it no longer
    "anonymous", "anon", "anonym", "anonyme", "anonimo", "anónimo", "anônimo", "anoniem", "匿名",
    "аноним", "guest", "gast", "visitor", "unregistered", "deleted", "removed", "redacted",
    "anonymized", "anonymised", "hidden",
)  # fmt: skip
_PEOPLE = "user|customer|reviewer|buyer|shopper|account|member"
_NAMELESS = re.compile(
    rf"(?:{'|'.join(_WORDS)})(?:{_PEOPLE}|product|item|id)?"
    rf"|(?:an?)?(?:amazon|kindle|google|verified)?(?:{_PEOPLE})"
    r"|0*"  # also 0.0, the nil UUID, and marks alone, such as - or ?
)
_AS_WRITTEN = frozenset(("-1", "-1.0", r"\N", "#VALUE!", "#REF!", "#NAME?"))
_MARKS = re.compile(r"""[\s_\-\u2013\u2014.,/\\#?*()\[\]<>{}"']+""")
_LONGEST = 40
_UNNUMBERED = re.compile(r"\n([^1-9\n]{1,40}+|-1(?:\.0)?)(?=\n)")

_GAP = "[^a-z0-9]*"
_WITH_GAPS = re.sub("[a-z0]", rf"(?:\g<0>{_GAP})", _NAMELESS.pattern)
_WRITTEN = "|".join(map(re.escape, sorted(_AS_WRITTEN)))
SUSPECT = rf"(?i)^{_GAP}(?:{_WITH_GAPS}|{_WRITTEN}){_GAP}$|[^\x00-\x7f]"
"""A pattern for pyarrow that is found in every placeholder, and in few other ids in ASCII."""


def is_placeholder(id: str) -> bool:
    """Whether an id is spelt like a placeholder. It is a guess, fit only for a warning."""
    if len(id) > _LONGEST:
        return False
    return id.strip() in _AS_WRITTEN or _NAMELESS.fullmatch(_MARKS.sub("", id).lower()) is not None


def placeholders_in(ids: Sequence[str]) -> list[str]:
    """The distinct placeholders among many ids, sorted. A digit rules most ids out at once."""
    unnumbered = set(_UNNUMBERED.findall("\n" + "\n".join(ids) + "\n"))
    found = set(filter(is_placeholder, unnumbered))
    return sorted(found.intersection(ids)) if found else []
