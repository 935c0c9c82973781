from ringwatch.lab.evaluation import admitted, against_labels, against_truth


def group(users, products, **more):
    members = {"users": list(users), "products": list(products)}
    return {"market": "default", "first_review": "2024-01-01", **members, **more}


def alert(users, products, day=3, **more):
    seen = {"window": {"end": f"2024-01-0{day}"}, "grid": {"users": [], "times": []}}
    return group(users, products, ring_id=users + products, **seen, **more)


def test_rings_and_surges_are_counted_apart():
    truth = [
        group("abcd", "PQR"),  # as the last release wrote it
        group("efgh", "STU", kind="ring"),
        group("ijkl", "V", kind="surge"),
        group("mnop", "W", kind="surge"),
    ]
    alerts = [
        alert("abcd", "PQR"),
        alert("efgh", "S", kind="surge"),  # the guilty, as the wrong kind
        alert("ijk", "V", day=5, kind="surge"),
        alert("qr", "X", kind="surge"),
        alert("st", "Y", kind="surge"),
        alert("uv", "Z", kind="ring"),
    ]
    assert against_truth(alerts, truth) == {
        "rings_planted": 2,
        "rings_found": 1,
        "false_rings": 1,
        "surges_planted": 2,
        "surges_found": 1,
        "false_surges": 2,
        "flagged": 25,
        "precision": 0.64,
        "recall": 0.6667,
        "f1": 0.6531,
        "median_days_to_detection": 3,
        "longest_days_to_detection": 4,
    }


def test_labels_score_everyone_and_then_rings_alone():
    labels = dict.fromkeys("abcdefgh", True) | dict.fromkeys("wxy", False)
    alerts = [alert("abxy", "P", kind="surge"), alert("acdwz", "QRS", day=5)]
    assert against_labels(alerts, labels, rest_honest=False) == {
        "flagged": 8,
        "flagged_and_labelled": 7,
        "precision": 0.5714,
        "recall": 0.5,
        "f1": 0.5333,
        "median_days_to_detection": 3,
        "longest_days_to_detection": 4,
        "ring_flagged": 5,
        "ring_flagged_and_labelled": 4,
        "ring_precision": 0.75,
        "ring_recall": 0.375,
        "ring_f1": 0.5,
    }
    assert against_labels(alerts, labels, rest_honest=True)["ring_precision"] == 0.6


def test_a_saved_ring_opens_at_the_threshold_and_stays_open_until_it_closes():
    life = [("opened", 25), ("updated", 45), ("updated", 30), ("closed", 30), ("opened", 35)]
    alerts = [alert("abcde", "PQR", status=status, score=score) for status, score in life]
    assert list(admitted(alerts, threshold=40)) == alerts[1:4]
    surge = alert("uvwxyz", "S", kind="surge", score=9)
    assert list(admitted([*alerts, surge], kinds={"ring"})) == alerts
    assert list(admitted([*alerts, surge], min_users=6)) == [surge]
    assert list(admitted([*alerts, surge], min_products=4)) == [surge]
