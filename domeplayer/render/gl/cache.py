"""A bounded cache of GL objects."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, Protocol, TypeVar


class Releasable(Protocol):
    def release(self) -> None: ...


R = TypeVar("R", bound=Releasable)


class LruCache(Generic[R]):
    """GL objects by what they were made from. moderngl frees nothing, so the stalest are released here."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._objects: OrderedDict[Hashable, R] = OrderedDict()

    def get(self, key: Hashable, make: Callable[[], R]) -> R:
        if key not in self._objects:
            while len(self._objects) >= self._capacity:
                self._objects.popitem(last=False)[1].release()
            self._objects[key] = make()
        self._objects.move_to_end(key)
        return self._objects[key]

    def clear(self) -> None:
        while self._objects:
            self._objects.popitem()[1].release()
