"""Choices that `gather` makes from a whole selection, kept so that a share of it chooses alike."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

_T = TypeVar("_T")
_MADE: ContextVar[dict[str, Any] | None] = ContextVar("decisions", default=None)


def decide(name: str, rule: Callable[[], _T]) -> _T:
    """The rule's answer, which must be plain data, unless the run has decided already."""
    made = _MADE.get()
    if made is None:
        return rule()
    if name not in made:
        made[name] = rule()
    return made[name]


@contextmanager
def deciding(made: dict[str, Any]) -> Iterator[None]:
    token = _MADE.set(made)
    try:
        yield
    finally:
        _MADE.reset(token)
