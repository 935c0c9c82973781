import random

from ringwatch.stream.connection.assignor import Ownership, share_out


def test_shares_are_even_and_no_shard_moves_that_could_stay():
    rng = random.Random(1)
    for shards in (1, 6, 7, 24):
        shares = {"first": []}
        for generation in range(200):
            holdings = {member: Ownership(generation, held) for member, held in shares.items()}
            if len(shares) > 1 and rng.random() < 0.5:
                least_moves = len(holdings.pop(rng.choice(sorted(shares))).shards)
            else:
                holdings[f"member {generation}"] = Ownership(0, [])
                least_moves = shards // len(holdings) if generation else shards
            shares = share_out(range(shards), holdings)
            assert sorted(it for held in shares.values() for it in held) == [*range(shards)]
            assert max(map(len, shares.values())) - min(map(len, shares.values())) <= 1
            moves = sum(len({*held} - {*holdings[it].shards}) for it, held in shares.items())
            assert moves == least_moves


def test_a_worker_that_was_frozen_does_not_outrank_its_successor():
    holdings = {
        "a": Ownership(1, [0, 1]),
        "b": Ownership(2, [0, 3]),
        "c": Ownership(2, [1, 2, 4, 5]),
    }
    assert share_out(range(6), holdings) == {"a": [4, 5], "b": [0, 3], "c": [1, 2]}
