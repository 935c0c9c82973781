from ringwatch.stream.monitoring.market_gauges import NAMED_MARKETS
from support.tools import eventually


def test_markets_are_limited_and_so_are_their_labels(site):
    worker = site.start("--max-markets", 40, "--partitions", 1).ready()
    site.send({"user_id": 1, "product_id": 1, "market": f'm"{number}\n'} for number in range(50))
    eventually(lambda: worker.metric("rejections_total", reason="too_many_markets") == 10)
    assert worker.metric("markets") == worker.metric("waiting_reviews") == 40
    assert len(worker.samples("waiting_reviews")) == NAMED_MARKETS + 1
