"""Reads a text file line by line, so that every refusal can name its line."""

import math
import re
from collections.abc import Callable

import numpy as np

from analysis.arrays import Floats
from gmdb.formats.contents import FormatError
from gmdb.formats.headers import Header
from gmdb.formats.text import decode_fixed

_FORTRAN_FORMAT = re.compile(r"(?:\dP,?)?(\d{0,2})\s*[IFEGD](\d\d?)(?:\.\d+)?", re.I)
_FORTRAN_NUMBER = re.compile(
    r"([-+]?(?:\d+(?:\.\d*)?|\.\d+))(?:[ED]([-+ ]?\d+)|([-+]\d{3}))?", re.I
)


def fortran_layout(text: str) -> tuple[int, int] | None:
    """Values a line and their width, from a format such as ``8F10.5``."""
    found = _FORTRAN_FORMAT.search(text)
    layout = (int(found[1] or 1), int(found[2])) if found else (0, 0)
    return layout if all(layout) else None


class Lines:
    """``position`` counts the lines that have been read."""

    def __init__(self, data: bytes, code_page: str = "latin-1") -> None:
        # A file that passed twice through a Windows transfer has doubled returns.
        text = decode_fixed(data, code_page).replace("\r\r\n", "\n").replace("\r\n", "\n")
        text = text.replace("\r", "\n")
        text = text.replace("\0", " ").replace("\x1a", " ").replace("\xa0", " ")
        self._lines = [line.rstrip() for line in text.rstrip().split("\n")]
        self._stops_mid_line = not text[-1:].isspace()
        self.position = 0
        self.skip_blank()

    @property
    def at_end(self) -> bool:
        return self.position >= len(self._lines)

    def peek(self) -> str:
        return "" if self.at_end else self._lines[self.position]

    def skip_blank(self) -> None:
        while not self.at_end and not self.peek():
            self.position += 1

    def error(self, cause: str) -> FormatError:
        """A refusal that names the next line."""
        return FormatError(f"Line {min(self.position + 1, len(self._lines))}: {cause}")

    def take(self, count: int, what: str = "the header") -> Header:
        if self.position + count > len(self._lines):
            raise self._cut_short(f"inside {what}")
        self.position += count
        return Header(self._lines[self.position - count : self.position], self.position - count + 1)

    def take_while(self, belongs: Callable[[str], object]) -> Header:
        stop = self.position
        while stop < len(self._lines) and belongs(self._lines[stop]):
            stop += 1
        return self.take(stop - self.position)

    def fixed(self, count: int, per_line: int, width: int, what: str = "samples") -> Floats:
        """``count`` numbers in fields that may touch. The last line may be filled up."""
        if count < 0:
            raise self.error(f"the header announces {count} {what}.")
        first, line_count = self.position, -(-count // per_line)
        rows = self._lines[first : first + line_count]
        if (values := _regular(rows, count, per_line, width)) is not None:
            self.position += line_count
            return values
        fields: list[str] = []
        for index, row in enumerate(rows):
            least = min(per_line, count - len(fields))
            found = self._fields(row, least, per_line, width, first + index)
            if found is None:
                if first + index + 1 == len(self._lines):
                    break
                raise FormatError(
                    f"Line {first + index + 1}: expected {least} numbers, each {width} wide, after "
                    f"{len(fields)} of the {count} {what}, but found '{row.strip()[:80]}'."
                )
            fields += found[:least]
        if len(fields) < count:
            raise self._cut_short(f"after {len(fields)} of the {count} {what}")
        self.position += line_count
        return _to_numbers(fields, lambda index: first + index // per_line + 1)

    def rest(self, columns: int | None = None, width: int = 0) -> Floats:
        """Every remaining number, ``columns`` a line if given, parted by blanks or ``width``."""
        fields: list[str] = []
        line_numbers: list[int] = []
        for index in range(self.position, len(self._lines)):
            row = self._lines[index]
            found = row.split()
            if found and columns and len(found) != columns:
                sliced = self._fields(row, columns, columns, width, index) if width else None
                if sliced is None and index + 1 == len(self._lines):
                    raise self._cut_short("inside a row")
                if sliced is None:
                    raise FormatError(
                        f"Line {index + 1}: expected {columns} number{'s' * (columns > 1)}, "
                        f"but found '{row.strip()[:80]}'."
                    )
                found = sliced
            fields += found
            line_numbers += [index + 1] * len(found)
        if len(fields) > 1 and self._stops_mid_line and self._is_cut(*fields[-2:]):
            raise self._cut_short("inside a number")
        self.position = len(self._lines)
        return _to_numbers(fields, line_numbers.__getitem__)

    def check_count(self, found: int, announced: int, spare: int = 0) -> None:
        """For samples that run to the end of the file, of which ``spare`` may be extra."""
        if found < announced:
            raise self._cut_short(f"after {found} of the {announced} samples")
        if found > announced + spare:
            raise self.error(f"the file holds {found} samples, but announces {announced}.")

    def refuse_cut_number(self) -> None:
        """For a file that ends in a number with an exponent, which a cut would leave readable."""
        is_last = self.at_end and self._stops_mid_line
        if is_last and not re.search(r"[Ee][-+]\d\d$", self._lines[-1]):
            raise self.error("the last number may be cut short. If it is whole, end its line.")

    def _fields(self, row: str, least: int, most: int, width: int, index: int) -> list[str] | None:
        if len(row) % width == 0 and least * width <= len(row) <= most * width:
            return [row[start : start + width] for start in range(0, len(row), width)]
        # An editor may have moved the columns, which does no harm where values stand apart.
        apart = row.split()
        may_be_cut = self._stops_mid_line and index + 1 == len(self._lines)
        return apart if least <= len(apart) <= most and not may_be_cut else None

    def _is_cut(self, before: str, last: str) -> bool:
        if "." in before:
            decimals = [len(field.partition(".")[2]) for field in (before, last)]
            # Only a writer of fixed decimals lets a short number be told from a cut one.
            usual = {len(row.rpartition(".")[2]) for row in self._lines[-9:-1]}
            return usual == {decimals[0]} and decimals[1] < decimals[0]
        ends = {field.end() for field in re.finditer(r"\S+", self._lines[-2])}
        return len(self._lines[-1]) not in ends

    def _cut_short(self, where: str) -> FormatError:
        return FormatError(f"Line {len(self._lines)}: the file is cut short {where}.")


def _regular(rows: list[str], count: int, per_line: int, width: int) -> Floats | None:
    """The quick way, for rows in which nothing is amiss."""
    text = "".join(rows)
    if len(text) != count * width or set(map(len, rows[:-1])) - {per_line * width}:
        return None
    try:
        values = np.frombuffer(text.encode("ascii"), f"S{width}").astype(float)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _to_numbers(fields: list[str], line_of: Callable[[int], int]) -> Floats:
    try:
        values = np.array(fields, dtype=float)
        if np.isfinite(values).all():
            return values
    except ValueError:
        pass
    values = np.empty(len(fields))
    for index, field in enumerate(fields):
        # Fortran also writes 1.0D+00, .162E 00 and 1.0-100.
        found = _FORTRAN_NUMBER.fullmatch(field.strip()[:100])
        exponent = (found[2] or found[3] or "0").strip() if found else ""
        values[index] = float(f"{found[1]}e{exponent}") if found else math.nan
        if not math.isfinite(values[index]):
            raise FormatError(f"Line {line_of(index)}: '{field.strip()[:40]}' is not a number.")
    return values
