import random
import weakref
from functools import lru_cache

import numpy as np

from camcal_ros.common.lru_cache import LastResult, LruCache


def test_it_makes_things_exactly_when_pythons_own_cache_does():
    keys = random.Random(0).choices(range(5), k=500)
    ours, pythons = LruCache(3), lru_cache(3)(str)
    for key in keys:
        assert ours.get(key, lambda key=key: str(key)) == pythons(key)
        assert ours.makes == pythons.cache_info().misses


def test_a_table_that_is_pushed_out_is_freed_before_the_next_is_made():
    cache = LruCache(1)
    old = weakref.ref(cache.get("old", lambda: np.zeros(1)))
    assert cache.get("new", lambda: old() is None)


def test_the_last_result_serves_only_an_equal_key():
    last = LastResult()
    assert [last.get([key], lambda turn=turn: turn) for turn, key in enumerate("aabba")] == [0, 0, 2, 2, 4]
