import json

import pytest

from ringwatch.errors import RingwatchError
from ringwatch.files.members import read_allowlist, read_labels


@pytest.mark.parametrize(
    "text",
    [
        "user_id,product_id\n7001,\n,p\n",
        "\ufeffuser_id,product_id\n7001,\n\ufeffproduct_id,user_id\np,\n",
        "user_id,product_id,why\n7001,p,café\n".encode("cp1252"),
        "user_id\n7001\nproduct_id\np\n",
        'user_id,product_id,why\n7001,,"staff:\nAnn, Bo, Cy"\n,p,see user_id\n',
        json.dumps({"data": [{"user_id": {"$numberLong": "7001"}}, {"product_id": "p"}]}),
    ],
)
def test_each_form_gives_the_same_allowlist(write, text):
    said = []
    assert read_allowlist(write(text), said.append) == (["7001"], ["p"])
    assert said[0].startswith("Allowlist export: 1 user, 1 product")


def test_a_data_frames_floats_name_the_same_users(write):
    assert "7001" in read_allowlist(write("user_id,product_id\n7001.0,\n,p\n")).users
    labels = read_labels(write("user_id,label\n7001.0,1.0\n7002.0,0e+00\n7003.0,\n"))
    assert labels == ({"7001": True, "7002": False}, False)


@pytest.mark.parametrize("read", [read_allowlist, read_labels])
def test_a_rounded_id_is_an_error(write, read):
    with pytest.raises(RingwatchError, match="line 3: a spreadsheet has rounded"):
        read(write("user_id\n7\n1.23457e+17\n"))


@pytest.mark.parametrize(
    "text",
    [
        "user_id,is_fraud\na,1\nb,0\nc,\n",
        "Fake,user_id\nY,a\nN,b\n",
        "user_id,spam,label\na,0,fake\nb,1,genuine\n",
        '{"user_id":"a","isSpammer":true}\n{"user_id":"b","isSpammer":false}\n{"user_id":"c"}\n',
    ],
)
def test_labels_under_a_name_that_says_what_they_mean(write, text):
    assert read_labels(write(text)) == ({"a": True, "b": False}, False)


@pytest.mark.parametrize("values", ["1 0", "0 0", "1 ", "-1 1", "banned ok", "True False"])
def test_what_may_be_labels_is_not_taken_for_a_list_of_frauds(write, values):
    with pytest.raises(RingwatchError, match=r"'class' has .*name it label"):
        read_labels(write("user_id,class\na,{}\nb,{}\n".format(*values.split(" "))))


def test_a_list_of_frauds_may_have_remarks(write):
    text = "user_id,why,banned\na,paid,yes\nb,,yes\n"
    assert read_labels(write(text)) == ({"a": True, "b": True}, True)


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("Final Verdict", "shill customer"),
        ("class", "2 3"),
        ("fraud_score", "0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.8"),
        ("confirmed_fraud", "x "),
        ("Betrug", "ja nein"),
        ("finding", "ring false_positive"),
    ],
)
def test_labels_are_suspected_by_their_name_or_by_their_values(write, column, values):
    rows = "".join(f"u{n},{value}\n" for n, value in enumerate(values.split(" ")))
    with pytest.raises(RingwatchError, match=f"'{column}' has .*name it label"):
        read_labels(write(f"user_id,{column}\n{rows}"))


def test_a_list_of_frauds_may_say_what_kind_each_is(write):
    text = "user_id,fraud_type,verdict\na,paid,banned\nb,swap,banned\n"
    assert read_labels(write(text)) == ({"a": True, "b": True}, True)


@pytest.mark.parametrize("missing", ["NA", "NaN", "#N/A", "NULL"])
def test_a_missing_label_is_unknown(write, missing):
    text = f"user_id,label\na,1\nb,{missing}\nc,0\n"
    assert read_labels(write(text)) == ({"a": True, "c": False}, False)
