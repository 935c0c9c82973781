"""A field that is entered in the table goes from Arrow to a snapshot with no other change."""

import pyarrow as pa
import pytest

from ringwatch.detect.memory.history import History
from ringwatch.events.arrays import ReviewArrays
from ringwatch.events.review import OPTIONAL, Field, Kind, Review
from ringwatch.events.strings import text_at
from ringwatch.events.tables import table_of
from ringwatch.stream.state.records import batch_records, decoded, reviews_in
from ringwatch.units import DAY


@pytest.fixture(autouse=True)
def two_more_fields(monkeypatch):
    monkeypatch.setitem(OPTIONAL, "note", Field(Kind.ID, "note", key="notes"))
    monkeypatch.setitem(OPTIONAL, "tags", Field(Kind.HASHES, key="tags"))


def records_of(*rows):
    """Each row is a user, a time, a note and some tags."""
    users, times, notes, tags = zip(*rows, strict=True)
    pairs = zip(users, times, strict=True)
    table = table_of([Review(time, user, "p", 5, False, "m") for user, time in pairs])
    table = table.append_column("note", pa.array(notes, pa.string()))
    table = table.append_column("tags", pa.array(tags, pa.map_(pa.string(), pa.uint64())))
    return list(batch_records("m", ReviewArrays.of_table(table[1:])))


def snapshot_after(*batches):
    history = History(DAY, DAY)
    for records in batches:
        history.add(reviews_in([decoded(it, "log") for it in records]).columns)
        history.advance(10)
    records = [it for some in history.columns(2) for it in batch_records("m", some)]
    held = reviews_in([decoded(it, "state") for it in records]).columns
    return {
        text_at(held.users, index): {
            key: values.item(index) for key, values in held.optional.items() if values[index]
        }
        for index in range(len(held.times))
    }


SKIPPED = "cut", 1, "off", [("other", 1)]


def test_text_and_any_number_of_hashes_survive_a_snapshot():
    first = records_of(SKIPPED, ("a", 1, "é" * 40, [("ip", 2**64 - 1)]), ("b", 2, None, None))
    second = records_of(SKIPPED, ("c", 3, None, [("device", 7), ("ip", 8)]), ("d", 99, "x", []))
    assert snapshot_after(first, records_of(SKIPPED, ("e", 4, None, None)), second) == {
        "a": {"notes": "é" * 40, "tags.ip": 2**64 - 1},
        "b": {},
        "c": {"tags.device": 7, "tags.ip": 8},
        "d": {"notes": "x"},
        "e": {},
    }


def test_a_record_has_no_column_for_a_field_without_values():
    (record,) = records_of(SKIPPED, ("a", 1, None, None))
    assert list(decoded(record, "log")["columns"])[-1] == "products"


def test_the_order_of_arrival_does_not_choose_between_values():
    one, other = (records_of(SKIPPED, ("a", 1, note, None)) for note in "xy")
    assert snapshot_after(one, other) == snapshot_after(other, one) == {"a": {"notes": "y"}}
