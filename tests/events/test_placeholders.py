import pytest

from ringwatch.events.placeholders import is_placeholder

PLACEHOLDERS = [
    "NULL", "null", "(null)", "None", "NaN", "N/A", "#N/A", "<NA>", r"\N", "undefined", "0", "0.0",
    "-1", "-", "?", "00000000-0000-0000-0000-000000000000", "Anonymous", " anonymous user ",
    "GUEST", "[deleted]", "deleted_user", "Amazon Customer", "A Google User", "(not set)",
    "[object Object]",
]  # fmt: skip
IDS = [
    "1", "10", "007", "-12", "N", "a", "Nancy", "anonymous42", "guest-7", "user0", "nullable",
    "B000000000", "0000000001", "Иван", "😀",
]  # fmt: skip


@pytest.mark.parametrize("name", PLACEHOLDERS + IDS)
def test_a_placeholder_is_told_from_an_id(name):
    assert is_placeholder(name) == (name in PLACEHOLDERS)
