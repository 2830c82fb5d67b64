"""A small cache for things that are dear to make."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

T = TypeVar("T")


class LruCache(Generic[T]):
    """Keeps the last few things made, and makes each once however many threads ask."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._made: OrderedDict[Hashable, T] = OrderedDict()
        self._lock = threading.Lock()
        self.makes = 0

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        with self._lock:
            if key not in self._made:
                if len(self._made) == self._capacity:
                    self._made.popitem(last=False)
                self._made[key] = make()
                self.makes += 1
            self._made.move_to_end(key)
            return self._made[key]
