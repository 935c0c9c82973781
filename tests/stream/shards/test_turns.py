from ringwatch.stream.shards.turns import Turns

MIB = 2**20


def leaving(turns, *partitions, had_its_turn=True):
    return [it for it in partitions if turns.must_leave(it, had_its_turn)]


def test_one_shard_may_use_it_all_with_small_ones_beside_it():
    turns = Turns(100)
    assert turns.enter(0, 300 * MIB) and turns.enter(1, 0)
    assert not turns.is_full and not leaving(turns, 0, 1)
    turns.note(0, 100 * MIB)
    turns.note(1, 20 * MIB)
    assert not turns.is_full and not leaving(turns, 0, 1)


def test_shards_that_do_not_fit_wait_in_order_and_the_oldest_makes_way():
    turns = Turns(100)
    sizes = 60, 60, 60, 1
    assert [turns.enter(at, size * MIB) for at, size in enumerate(sizes)] == [True] * 2 + [
        False
    ] * 2
    assert leaving(turns, 0, 1, had_its_turn=False) == [] and leaving(turns, 0, 1) == [0]
    turns.leave(0)
    assert not turns.enter(0, 60 * MIB) and turns.enter(2, 60 * MIB) and turns.enter(3, MIB)
    assert leaving(turns, 1, 2, 3) == [1]


def test_the_newest_leaves_at_once_if_they_outgrow_the_memory():
    turns = Turns(100)
    for partition, size in enumerate((70, 70, 0)):
        assert turns.enter(partition, 0)
        turns.note(partition, size * MIB)
    assert turns.is_full and leaving(turns, 0, 1, 2, had_its_turn=False) == [1]
