from ringwatch.detect.markets import Allowlist, Markets
from ringwatch.events.arrays import ReviewArrays
from ringwatch.settings import Detection
from ringwatch.stream.monitoring.market_gauges import NAMED_MARKETS, OTHER_MARKETS, MarketGauges
from support.markets import names, ring


def test_the_largest_markets_are_named_and_a_scrape_reads_no_other():
    markets, gauges = Markets(Detection(), Allowlist()), MarketGauges()
    for size in range(1, 51):
        market = markets.admit(str(size))
        market.add(ReviewArrays.of(ring(names("u", size), ["p"])))
        gauges.update(market)
    for name in ("3", "50", "50"):
        gauges.drop(markets.by_name[name])
    markets.by_name["1"].history = None
    families = {family.name: family.samples for family in gauges.collect()}
    waiting = {it.labels["market"]: it.value for it in families["ringwatch_waiting_reviews"]}
    named = {str(size): size for size in range(50 - NAMED_MARKETS, 50)}
    assert waiting == named | {OTHER_MARKETS: sum(range(50 - NAMED_MARKETS)) - 3}
    assert families["ringwatch_markets"][0].value == 48
