"""Every parameter of the model. docs/detection.md says how they were chosen."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """The model's parameters.

    A penalty is the negative logarithm of a prior probability, in nats. A concentration belongs to
    the prior of an honest rate: the higher it is, the closer that rate stays to the market's.
    """

    # What honest accounts do.
    concentration: float = 4.5
    """Of any lasting rate of some products, around the market's: of high ratings, for example."""
    volume_steadiness: float = 80.0
    """The concentration of a product's share of reviews in an interval, when it has no rush."""
    rating_steadiness: float = 150.0
    """That of its share of high ratings in an interval, around its lasting share."""
    account_steadiness: float = 50.0
    """That of its share of thin accounts in an interval, around its lasting share."""
    exception_penalty: float = 8.5
    """For an interval in which honest accounts answer a question quite unlike the market."""
    rush_penalty: float = 3.0
    """For an innocent rush on a product that has a past. A launch pays none of it."""
    rush_tail: float = 6.25
    """The shape of the Lomax distribution of a rush's size, against the product's usual one."""
    second_review: float = 0.4
    """The odds that a reviewer of one of two related products reviews the other, beyond chance."""
    fan_share: float = 0.025
    """The share of some related products that a reviewer of two goes on to, beyond chance."""
    crowd_penalty: float = 9.0
    """For a crowd of honest accounts that shares products which others review only in passing."""
    taste_shape: float = 3.0
    """The shape of the gamma distribution of one account's liking for some unrelated products."""
    shared_cause: float = 0.05
    """The correlation between the rushes on one candidate's products."""
    rating_habit: float = 0.05
    """The correlation between one honest account's ratings."""
    few_reviews: float = 3.0
    """The most other reviews that a light account has."""

    # What rings do.
    prior_log_odds: float = 6.0
    """Added to every score. It sets the scale on which the default threshold is 20."""
    discipline: float = 150.0
    """The pseudo-count of reviews in a ring's interval and on its side, and of new accounts in a
    flood."""
    undisciplined: float = 0.001
    """The chance that a ring's ratings take no side, or that a flood's accounts are not new."""
    thin_accounts: float = 20.0
    """A ring's pseudo-count of thin accounts, where it uses them."""
    seasoned: float = 0.5
    """The chance that a ring's accounts are no thinner than anyone's, in any other one respect."""
    ordinary: float = 0.04
    """The chance that a ring is like anyone in timing, in extreme ratings or on one rung."""
    effort_spread: float = 0.2
    """The coefficient of variation of a ring's effort from one target to the next."""
    least_effort: float = 1 / 3
    """The least that a target gets, as a share of the reviews of the ring's average target."""
    camouflage_shape: float = 8.0
    """The shape of the gamma distribution of a product's camouflage, given its popularity."""

    # What is decided from that.
    naming_margin: float = 0.6
    """The log odds at which an account or a product is named. It stays down to minus this."""
    claim_score: float = 20.0
    """The score at which a candidate's reviews count as explained for the rest of a search."""


DEFAULTS = Parameters()
