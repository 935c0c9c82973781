import math

from ringwatch.stream.shards.schedule import Schedule


def test_a_market_is_visited_when_dirty_and_when_its_throttle_is_over():
    schedule = Schedule(interval=60)
    schedule.add("aba")
    assert [schedule.pop() for _ in range(schedule.count_due(0))] == ["a", "b"]
    assert schedule.due_at == math.inf
    schedule.throttle("b", now=1)
    assert (schedule.due_at, schedule.count_due(60), schedule.is_throttled("b")) == (61, 0, True)
    assert (schedule.count_due(61), schedule.pop(), schedule.is_throttled("b")) == (1, "b", False)
    assert schedule.due_at == math.inf
