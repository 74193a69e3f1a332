"""What an analysis hands back: plain data that pages, downloads and the command line all show."""

import math
from dataclasses import asdict, dataclass, field, is_dataclass
from typing import Any, Literal

import numpy as np

# Okabe & Ito's colours, which readers with any colour vision can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#1b2733", "#8a96a3")
INK, GREY = 6, 7


@dataclass
class Fact:
    """One entry of the summary. ``key`` is for scripts; with no ``label`` it is not shown."""

    key: str
    value: Any
    label: str = ""
    unit: str = ""
    detail: str = ""


@dataclass
class Table:
    """``columns`` gives each key of a row its heading."""

    name: str
    title: str
    columns: list[tuple[str, str]]
    rows: list[dict[str, Any]]

    @classmethod
    def of_columns(cls, name: str, title: str, columns: dict[tuple[str, str], Any]) -> "Table":
        """From each column's values, under its (key, heading)."""
        keys = [key for key, _ in columns]
        rows = [dict(zip(keys, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        return cls(name, title, list(columns), rows)


@dataclass
class Axis:
    label: str
    log: bool = False
    limits: tuple[float, float] | None = None
    tick_step: float | None = None


@dataclass
class Series:
    """A ``band`` fills between ``y`` and ``upper``. ``names`` label points on hover."""

    label: str
    x: Any
    y: Any
    style: Literal["points", "open points", "cloud", "line", "dashed", "band"] = "line"
    colour: int = 0
    names: list[str] | None = None
    upper: Any = None


@dataclass
class Figure:
    name: str
    title: str
    x: Axis
    y: Axis
    series: list[Series]
    caption: str = ""


@dataclass
class Result:
    """A ``failure`` fails the run, but keeps what it did achieve on show."""

    headline: str
    summary: list[Fact] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    failure: str = ""


def plain(value: Any) -> Any:
    """As strict JSON can hold it: no NumPy types, and None for what is not finite."""
    if is_dataclass(value) and not isinstance(value, type):
        return plain(asdict(value))
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
