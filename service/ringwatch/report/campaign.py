"""Pieces a long campaign together from alerts that each cover an interval of it."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from ringwatch.detect.alert import Alert, Grid, Timeline
from ringwatch.units import SECOND, iso_text, iso_time

_SLOTS = 60

_Reviews = dict[tuple[str, str], tuple[int, float | None]]  # user and product: second and rating


def covering(alerts: Iterable[Alert]) -> list[Alert]:
    """A few of a ring's alerts that between them cover the same time as all do.

    None lies inside another, and neighbours overlap by about half. So their number grows with the
    campaign's length, and not with its revisions.
    """
    kept: list[Alert] = []
    for alert in sorted(filter(_is_complete, alerts), key=lambda it: (_first(it), -_last(it))):
        if not kept or _last(alert) > _last(kept[-1]):
            if len(kept) > 1 and 2 * _first(alert) <= _first(kept[-2]) + _last(kept[-2]):
                kept.pop()
            kept.append(alert)
    return kept


def stitched(peak: Alert, others: Sequence[Alert]) -> Alert:
    """A ring's largest alert, `peak`, extended by the reviews that others hold before and after it.

    Its score, summary, density and ratings stay as they are. The grid has the newest post of each
    user and product, and the dates also span the posts that those replaced.
    """
    if not _is_complete(peak):
        return peak
    if not (posts := [post for alert in others for post in _beyond(peak, alert).items()]):
        return peak
    # Equal members then stand in the order that they came, so a relay's grid reads as one.
    posts = sorted([*posts, *_reviews_in(peak).items()], key=lambda post: post[1][0])
    reviews, (_, (first, _)) = dict(posts), posts[0]
    users, products = (Counter(pair[side] for pair in reviews).most_common() for side in (0, 1))
    rows, columns = ({name: at for at, (name, _) in enumerate(it)} for it in (users, products))
    seconds = [second for second, _ in reviews.values()]
    return {
        **peak,
        "users": list(rows),
        "products": list(columns),
        "user_count": len(users),
        "product_count": len(products),
        "user_shares": [round(count / len(products), 3) for _, count in users],
        "product_shares": [round(count / len(users), 3) for _, count in products],
        "reviews": len(reviews),
        "first_review": iso_text(first * SECOND),
        "last_review": iso_text(max(seconds) * SECOND),
        "timeline": _timeline(seconds, [alert["timeline"] for alert in (peak, *others)]),
        "grid": Grid(
            users=[rows[user] for user, _ in reviews],
            products=[columns[product] for _, product in reviews],
            times=seconds,
            ratings=[rating for _, rating in reviews.values()],
        ),
    }


def _beyond(peak: Alert, alert: Alert) -> _Reviews:
    """A member stays out if the peak had most of its reviews in view, and did not name it."""
    first, last, reviews = _first(peak), _last(peak), _reviews_in(alert)
    outside = {pair: it for pair, it in reviews.items() if not first <= it[0] <= last}
    for side, named in enumerate(map(set, (peak["users"], peak["products"]))):
        total, unseen = (Counter(pair[side] for pair in some) for some in (reviews, outside))
        named |= {member for member in unseen if 2 * unseen[member] > total[member]}
        outside = {pair: it for pair, it in outside.items() if pair[side] in named}
    return outside


def _timeline(seconds: list[int], lines: list[Timeline]) -> Timeline:
    """Others' reviews are an estimate: each alert counts them in its own slots and products."""
    bounds = [
        iso_time(line["start"]) / SECOND + line["slot_seconds"] * np.arange(len(line["ring"]) + 1)
        for line in lines
    ]
    known = np.concatenate([seconds, *bounds])
    edges = np.linspace(known.min(), known.max(), _SLOTS + 1)
    totals = [
        np.interp(edges, own, np.cumsum([0, *line["others"]])).round()
        for own, line in zip(bounds, lines, strict=True)
    ]
    return Timeline(
        start=iso_text(round(edges[0] * SECOND)),
        slot_seconds=float(edges[1] - edges[0]),
        ring=np.histogram(seconds, edges)[0].tolist(),
        others=np.diff(totals).max(axis=0).astype(int).tolist(),
    )


def _reviews_in(alert: Alert) -> _Reviews:
    grid, users, products = alert["grid"], alert["users"], alert["products"]
    columns = grid["users"], grid["products"], grid["times"], grid["ratings"]
    return {
        (users[user], products[product]): (second, rating)
        for user, product, second, rating in zip(*columns, strict=True)
    }


def _is_complete(alert: Alert) -> bool:
    return len(alert["grid"]["times"]) == alert["reviews"]


def _first(alert: Alert) -> int:
    return iso_time(alert["first_review"]) // SECOND


def _last(alert: Alert) -> int:
    return iso_time(alert["last_review"]) // SECOND
