from ringwatch.stream.shards.admission import MemoryAdmission

MIB = 2**20


def leaving(admission, *partitions, slice_is_over=True):
    return [it for it in partitions if admission.must_leave(it, slice_is_over)]


def test_one_shard_may_use_it_all_with_small_ones_beside_it():
    admission = MemoryAdmission(100)
    assert admission.enter(0, 300 * MIB) and admission.enter(1, 0)
    assert not admission.is_full and not leaving(admission, 0, 1)
    admission.resize(0, 100 * MIB)
    admission.resize(1, 20 * MIB)
    assert not admission.is_full and not leaving(admission, 0, 1)


def test_shards_that_do_not_fit_wait_in_order_and_the_oldest_makes_way():
    admission = MemoryAdmission(100)
    sizes = 60, 60, 60, 1
    assert [admission.enter(at, size * MIB) for at, size in enumerate(sizes)] == [True] * 2 + [
        False
    ] * 2
    assert leaving(admission, 0, 1, slice_is_over=False) == [] and leaving(admission, 0, 1) == [0]
    admission.leave(0)
    assert (
        not admission.enter(0, 60 * MIB)
        and admission.enter(2, 60 * MIB)
        and admission.enter(3, MIB)
    )
    assert leaving(admission, 1, 2, 3) == [1]


def test_the_newest_leaves_at_once_if_they_outgrow_the_memory():
    admission = MemoryAdmission(100)
    for partition, size in enumerate((70, 70, 0)):
        assert admission.enter(partition, 0)
        admission.resize(partition, size * MIB)
    assert admission.is_full and leaving(admission, 0, 1, 2, slice_is_over=False) == [1]
