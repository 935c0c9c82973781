"""The timing term: is a review in the ring's interval on its product?"""

import numpy as np

from ringwatch.detect.kernels.counting import session_weights
from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.model.audience import Audience
from ringwatch.detect.model.question import Question, log_odds_of, slots

TIMING = "timing"


def questions(audience: Audience) -> list[Question]:
    """Honest reviews follow the market's traffic, roughly, unless the product has a rush.

    People write several reviews in one session, so a session counts as one answer. For the same
    reason, products that the seed's users reviewed in the same sessions share one rush.
    """
    parameters, products = audience.baseline.parameters, len(audience.products)
    length = int(np.median(audience.ends - audience.starts))
    weights = session_weights(audience.user_of, len(audience.users), audience.times, length)
    seed_products = audience.product_of[audience.by_seed]
    sessions = np.bincount(seed_products, weights[audience.by_seed], products)
    reviews = np.bincount(seed_products, minlength=products)
    independence = np.where(reviews, sessions, 1 / products) / np.maximum(reviews, 1)
    during = audience.traffic_between(audience.starts, audience.ends)
    log_odds = log_odds_of(during, audience.traffic)
    return [
        Question(
            TIMING,
            audience.user_of,
            slots(audience.product_of, True, 0, audience.in_interval),
            weights,
            log_odds[:, None],
            parameters.volume_steadiness,
            parameters.volume_steadiness,
            _rush_penalty(audience),
            parameters.ordinary,
            yeses=parameters.discipline,
            group_weight=independence * audience.product_weight,
            # The interval is one of about 1 / share. A rush must choose it too, and so pays none.
            search_penalty=np.logaddexp(0, -log_odds),
        )
    ]


def _rush_penalty(audience: Audience) -> Floats:
    """The surprise of an innocent rush on each product: that it had one, and of its strength.

    Every product is launched once, so one with no earlier review pays only for the strength. That
    is the geometric mean of the rush's size and its monthly rate, in the market's average products,
    so a flood that is ordinary in a game store is not in a small shop.
    """
    baseline, product_of, products = audience.baseline, audience.product_of, len(audience.products)
    earlier = np.bincount(product_of, audience.times < audience.starts[product_of], products)
    during = np.bincount(product_of, audience.in_interval, products)
    months = (audience.ends - audience.starts) / baseline.month
    strength = during / np.sqrt(months) / (1 + audience.traffic / baseline.view.catalogue)
    parameters = baseline.parameters
    # However strong a rush is, it is no more than an exception in size and another in rate.
    of_strength = -np.logaddexp(
        -parameters.rush_tail * np.log1p(strength), -2 * parameters.exception_penalty
    )
    penalty: Floats = parameters.rush_penalty * earlier / (earlier + 1) + of_strength
    # For all that a young market knows, the days before its first were like these.
    return penalty * -np.expm1((baseline.first_review - audience.ends) / baseline.month)
