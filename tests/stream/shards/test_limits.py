from support.cluster import caught_up, plain
from support.markets import in_order, names, ring
from support.tools import eventually


def test_a_full_window_sheds_its_oldest_reviews(site):
    reviews = in_order(plain(days=20, per_month=6000), ring(names("u", 8), names("p", 5), day=19))
    site.send(reviews)
    worker = site.start("--max-reviews", 1000)
    caught_up(reviews, worker)
    assert 500 < worker.metric("window_reviews") <= 1000
    assert worker.metric("reviews_total", outcome="shed") > len(reviews) - 1200
    eventually(lambda: [alert["user_count"] for alert in site.alerts()][-1:] == [8])
