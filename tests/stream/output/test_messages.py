import base64
import json

from support.cluster import caught_up, plain
from support.markets import in_order, names, ring
from support.tools import conforms, eventually


def test_an_oversized_message_is_rejected_and_an_oversized_ring_is_cut_short(site):
    site.rejections_topic = site.settings["RINGWATCH_REJECTIONS_TOPIC"] = f"{site.group}-made"
    long_names = [f"{number:0400}" for number in range(3000)]
    reviews = in_order(plain(days=12, per_month=60_000), ring(long_names, names("p", 4)))
    huge = json.dumps({"user_id": 1, "product_id": 1, "text": "x" * 2**20}).encode()
    site.send([huge], compression_type="gzip", max_request_size=2**22)
    site.send(reviews)
    caught_up(reviews, site.start())
    (alert,) = eventually(site.alerts)
    assert conforms(alert, "alert") and "cut_short" in alert["hints"]
    assert alert["user_count"] == 3000 > len(alert["users"]) == len(alert["user_shares"]) > 1500
    (rejection,) = site.rejections()
    assert (rejection["reason"], base64.b64decode(rejection["original_base64"])) == (
        "too_large",
        huge,
    )
