"""What became of each file."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Literal

from django.db import models

_MOST_CHANGES = 10


def is_same(first: Any, second: Any) -> bool:
    """Equal, to the ten digits that an export keeps."""
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=1e-9)
    return first == second


@dataclass
class FileReport:
    file: str
    status: Literal["stored", "unchanged", "waiting", "refused", "held"] = "stored"
    format: str = ""
    message: str = ""
    notes: list[str] = field(default_factory=list)
    recordings: list[int] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)  # what is wrong with each
    held: dict[str, Any] | None = None  # its name in storage, and the preview of its columns


@dataclass
class Ledger:
    """What storing one file did, and what it touched."""

    counts: Counter[tuple[str, str]] = field(default_factory=Counter)
    changes: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    event_ids: set[int] = field(default_factory=set)
    station_ids: set[int] = field(default_factory=set)
    channel_ids: set[int] = field(default_factory=set)
    _counted: set[tuple[str, Any]] = field(default_factory=set)

    def count(self, noun: str, key: Any, outcome: str) -> None:
        """A thing that many rows mention is counted once, as it first turned out."""
        if (noun, key) not in self._counted:
            self._counted.add((noun, key))
            self.counts[noun, outcome] += 1

    def apply(self, row: models.Model, values: dict[str, Any], overwrite: bool) -> bool:
        """Set the known values on a row, without saving; true if any changed.

        Without ``overwrite`` only blanks are filled. A value that is replaced is reported.
        """
        changed = False
        for name, value in values.items():
            old = getattr(row, name)
            is_blank = old is None or old == ""
            if value is None or value == "" or is_same(value, old) or not (overwrite or is_blank):
                continue
            if not is_blank and name not in ("authority", "origin_code", "time_precision_s"):
                self.changes.append(f"{row}: {name} was {old}, now {value}.")
            setattr(row, name, value)
            changed = True
        return changed

    def summary(self) -> str:
        by_noun: dict[str, list[tuple[int, str]]] = {}
        for (noun, outcome), count in self.counts.items():
            by_noun.setdefault(noun, []).append((count, outcome))
        parts = []
        for noun, outcomes in by_noun.items():
            total = sum(count for count, _ in outcomes)
            detail = (
                outcomes[0][1] if len(outcomes) == 1 else ", ".join(f"{n} {o}" for n, o in outcomes)
            )
            parts.append(f"{total} {noun}{'s' * (total != 1)} ({detail})")
        return ", ".join(parts)

    def remarks(self) -> list[str]:
        more = len(self.changes) - _MOST_CHANGES
        changes = self.changes[:_MOST_CHANGES] + [f"And {more} more changed values."] * (more > 0)
        return list(dict.fromkeys(self.notes)) + changes
