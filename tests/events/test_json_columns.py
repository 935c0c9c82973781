import json

import pytest

from ringwatch.events.json_columns import JsonColumns


def read(reader, *texts):
    columns, indices = reader.read(texts)
    return {key: column.to_pylist() for key, column in columns.items()}, indices.tolist()


def test_an_object_with_a_new_key_is_left_and_the_key_is_known_from_then_on():
    reader, texts = JsonColumns(), (b'{"a": 1}', b'{"a": "x", "b": [2]}')
    assert read(reader, texts[0]) == ({"a": [1]}, [0])
    assert read(reader, *texts) == ({"a": [1]}, [0])
    assert read(reader, *texts) == ({"a": [1, "x"], "b": [None, [2]]}, [0, 1])


@pytest.mark.parametrize(
    "odd",
    [
        None, b"", b"[]", b"null", b'{"a": 1} {"a": 2}', b'{"a": NaN}', b'{"a": 1e999}',
        b'{"a": "\xff"}', b'{"\xff": 1}', b'{"a": "\\udc00"}', b'{"a": 1}\0',
        b'{"a": %s}' % (b"9" * 5000), b'{"a": %s}' % (b"[" * 101 + b"]" * 101),
        b'{"a": "%s"}' % (b"x" * 2**20),
    ],
    ids=lambda it: repr(it)[:20],
)  # fmt: skip
def test_what_the_row_parser_must_judge_is_left(odd):
    columns, indices = read(JsonColumns(), b'{"a": 1}', odd, b' {"a": 2}\r')
    assert columns["a"] == [1, 2] and indices == [0, 2]


@pytest.mark.parametrize("key", ["", "é", "a b", "key0", 'a"b', "a\\b", "\0", "\x7f", "\udc00"])
def test_a_key_of_any_spelling_costs_at_most_its_own_object(key):
    columns, indices = read(JsonColumns(), b'{"a": 1}', json.dumps({key: 5, "a": 2}).encode())
    assert columns["a"] == [1, 2][: len(indices)] and indices[0] == 0
    assert len(indices) == 1 or columns[key] == [None, 5]
