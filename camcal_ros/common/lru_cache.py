"""Small caches for things that are dear to make."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

T = TypeVar("T")


class LastResult(Generic[T]):
    """Keeps the last thing made, for as long as it is asked for by an equal key. Nothing is hashed. Thread-safe."""

    def __init__(self) -> None:
        self._last: tuple[object, T] | None = None

    def get(self, key: object, make: Callable[[], T]) -> T:
        last = self._last
        if last and (key is last[0] or key == last[0]):
            return last[1]
        self._last = last = None  # it may be a table of many megabytes
        made = make()
        self._last = key, made
        return made


class LruCache(Generic[T]):
    """Keeps the last few things made, and makes each once however many threads ask."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._made: OrderedDict[Hashable, T] = OrderedDict()
        self._lock = threading.Lock()
        self._last = LastResult[T]()  # each frame asks for the same, and a calibration is dear to hash
        self.makes = 0

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        return self._last.get(key, lambda: self._look_up(key, make))

    def _look_up(self, key: Hashable, make: Callable[[], T]) -> T:
        with self._lock:
            if key not in self._made:
                if len(self._made) == self._capacity:
                    self._made.popitem(last=False)
                self._made[key] = make()
                self.makes += 1
            self._made.move_to_end(key)
            return self._made[key]
