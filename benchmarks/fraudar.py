"""The FRAUDAR baseline: the top 8 blocks of a file's last 30 days.

It takes the arguments of `ringwatch scan FILE --format jsonl`, so one harness can score both.
"""

import csv
import json
import sys
from pathlib import Path

import numpy as np

from ringwatch.detect.kernels.peeling import densest
from ringwatch.detect.search.blocks import side_of

BLOCKS, WINDOW_SECONDS = 8, 30 * 86_400


def main(path: str) -> None:
    with Path(path).open(newline="") as file:
        rows = [
            (it["user_id"], it["product_id"], int(it["timestamp"])) for it in csv.DictReader(file)
        ]
    start = max(time for _, _, time in rows) - WINDOW_SECONDS
    pairs = sorted({(user, product) for user, product, time in rows if time > start})
    (users, user_ends), (products, product_ends) = (
        np.unique(column, return_inverse=True) for column in zip(*pairs, strict=True)
    )
    sides = [side_of(ends.astype(np.int32))[0] for ends in (user_ends, product_ends)]
    alive = np.ones(len(pairs), bool)
    for number in range(BLOCKS):
        popularity = np.bincount(product_ends[alive], minlength=len(products))
        in_users, in_products = np.split(densest(*sides, alive, popularity), [len(users)])
        members = {"users": users[in_users].tolist(), "products": products[in_products].tolist()}
        print(json.dumps({"ring_id": str(number), **members}))
        alive &= ~(in_users[user_ends] & in_products[product_ends])


if __name__ == "__main__":
    main(sys.argv[2])
