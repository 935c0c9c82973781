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


def test_history_is_shed_first_and_counted_apart(site):
    site.send(reviews := list(plain(days=90, per_month=600)))
    worker = site.start("--max-reviews", 1200)
    caught_up(reviews, worker)
    assert worker.metric("reviews_total", outcome="shed") == 0
    parts = "window_reviews", "history_reviews", "history_shed_reviews_total"
    assert min(map(worker.metric, parts)) > 0 and sum(map(worker.metric, parts)) == len(reviews)
