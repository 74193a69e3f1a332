"""Declares an analysis parameter once, for forms, the command line and the docs."""

from dataclasses import field
from typing import TypeVar

T = TypeVar("T")


def parameter(
    default: T, description: str, *, ge: float | None = None, le: float | None = None
) -> T:
    """A dataclass field with help text and inclusive bounds."""
    bounds = {key: value for key, value in (("ge", ge), ("le", le)) if value is not None}
    return field(default=default, metadata={"description": description, **bounds})
