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
    reason, products that the seed's users reviewed in the same sessions share one rush. So, a
    little, do all of them, since one promotion or one maker may be behind many.
    """
    parameters, products = audience.baseline.parameters, len(audience.products)
    length = int(np.median(audience.ends - audience.starts))
    weights = session_weights(audience.user_of, len(audience.users), audience.times, length)
    seed_products = audience.product_of[audience.by_seed]
    sessions = np.bincount(seed_products, weights[audience.by_seed], products)
    reviews = np.bincount(seed_products, minlength=products)
    per_session = np.maximum(reviews, 1) / np.where(reviews, sessions, 1 / products)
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
            group_weight=1 / (per_session + parameters.shared_cause * (products - 1)),
            # The interval is one of about 1 / share. A rush must choose it too, and so pays none.
            search_penalty=np.logaddexp(0, -log_odds),
        )
    ]


def _rush_penalty(audience: Audience) -> Floats:
    """The surprise of an innocent rush on each product: that it had one, and of its size.

    Every product is launched once, so one with no earlier review pays only for the size. That is
    measured against its own past and the market's average product, so a flood that is ordinary in
    a game store is not in a small shop.
    """
    baseline, product_of, products = audience.baseline, audience.product_of, len(audience.products)
    parameters = baseline.parameters
    earlier = np.bincount(product_of, audience.times < audience.starts[product_of], products)
    during = np.bincount(product_of, audience.in_interval, products)
    size = during / (1 + audience.traffic / baseline.view.catalogue + earlier)
    # However large a rush is, its size costs no more than two exceptions.
    of_size = -np.logaddexp(
        -parameters.rush_tail * np.log1p(size), -2 * parameters.exception_penalty
    )
    penalty: Floats = parameters.rush_penalty * earlier / (earlier + 1) + of_size
    # For all that a young market knows, the days before its first were like these.
    return penalty * -np.expm1((baseline.first_review - audience.ends) / baseline.month)
