"""Writes CSV in which text stays text."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any


def csv_lines(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Iterator[str]:
    """One line at a time, so that a large export can be streamed."""
    yield _line(header)
    for row in rows:
        yield _line(row)


def iso_time(time: datetime) -> str:
    return time.isoformat().replace("+00:00", "Z")


def _line(cells: Sequence[Any]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerow(map(_cell, cells))
    return buffer.getvalue().removesuffix("\r\n") + "\n"


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.10g}" if math.isfinite(value) else ""
    # A spreadsheet would run such text as a formula. GMDB takes the apostrophe off on import.
    if isinstance(value, str) and value.lstrip("' \t\r\n")[:1] in tuple("=+-@"):
        return f"'{value}"
    return str(value)
