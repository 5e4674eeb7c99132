"""An attribute that is worked out on first use, without a lock."""

from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar, overload

T = TypeVar("T")


class lazy_property(Generic[T]):
    """Like `functools.cached_property`, which on Python 3.11 has one lock for all instances.

    Work that waits for a core under that lock hangs with those who hold a core and want the lock.
    Here threads that ask at once may each do the work, and all get the first one's answer.
    """

    def __init__(self, work: Callable[[Any], T]) -> None:
        self._work = work
        self.__doc__ = work.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, instance: None, owner: type | None = None) -> Self: ...

    @overload
    def __get__(self, instance: object, owner: type | None = None) -> T: ...

    def __get__(self, instance: object, owner: type | None = None) -> T | Self:
        if instance is None:
            return self
        # Not setattr, which a frozen dataclass refuses.
        return vars(instance).setdefault(self._name, self._work(instance))
