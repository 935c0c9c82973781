from ringwatch.lab.evaluation import against_truth
from ringwatch.units import DAY, iso_time
from support.cluster import caught_up
from support.markets import generated, rings_in, scan
from support.tools import conforms, eventually


def test_a_campaign_of_months_keeps_one_id_through_a_kill_and_a_rebalance(site):
    market = generated(380, per_month=500, campaigns=["relay"], look_alikes=())
    reviews, (truth,) = list(market), market.rings
    begins, ends = iso_time(truth["first_review"]), iso_time(truth["last_review"])
    assert ends - begins > 120 * DAY
    middle, later = begins + (ends - begins) // 2, ends - 20 * DAY

    def replay(start, end, *workers):
        site.send(some := [it for it in reviews if start <= it.time < end])
        caught_up(some, *workers)

    replay(0, middle, first := site.start())
    assert {it["ring_id"] for it in eventually(site.alerts)} and first.metric("open_rings") == 1
    held = first.metric("history_reviews")
    first.kill()
    second = site.start().ready()
    assert second.metric("history_reviews") == held > 1000
    replay(middle, later, second, third := site.start().ready())
    second.stop()
    replay(later, 2**62, third)

    eventually(lambda: rings_in(site.alerts()) == rings_in(scan(reviews)))
    alerts = site.alerts()
    assert len({it["ring_id"] for it in alerts}) == 1 and conforms(alerts[-1], "alert")
    assert against_truth(alerts, market.rings)["f1"] > 0.95
    assert alerts[-1]["first_review"] <= truth["first_review"]
