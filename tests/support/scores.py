"""Scores and single searches, without a scan's daily steps."""

import threading

from ringwatch.detect.budget import Budget
from ringwatch.detect.markets import Allowlist, Markets
from ringwatch.detect.memory.graph import PRODUCTS, USERS
from ringwatch.detect.model.parameters import DEFAULTS
from ringwatch.detect.search.context import Search
from ringwatch.events.arrays import ReviewArrays
from ringwatch.settings import Detection


def market_of(*streams, **settings):
    """A market that has taken in these reviews, in the order given, and has not been searched."""
    reviews = [review for stream in streams for review in stream]
    market = Markets(Detection(**settings), Allowlist()).admit("default")
    market.add(ReviewArrays.of(reviews))
    market.advance(max(review.time for review in reviews) + 1)
    return market


def search_of(market):
    return Search(market.history, Detection(), DEFAULTS, Budget(10**9, threading.Event()))


def members_of(market, users, products):
    return market.history.named(USERS, users), market.history.named(PRODUCTS, products)


def assessed(users, products, *streams):
    """The model, fitted to these users and products in a market of these reviews."""
    market = market_of(*streams)
    return search_of(market).assess(members_of(market, users, products))


def one_search(*streams, **settings):
    return market_of(*streams, **settings).propose(threading.Event())
