"""Finds values in the lines of a text header, by position or by label."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from gmdb.formats.contents import FormatError
from gmdb.formats.text import full_year

NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[Ee][-+]?\d\d?)?"
_LONGEST_LINE = 200  # of what is searched, which bounds the time that a pattern can take
_DATE_AND_TIME = re.compile(
    r"(?<!\d)(\d{1,4}) ?[/.-] ?(\d\d?) ?[/.-] ?(\d{1,4})[ \t,T-]+"
    r"(\d\d?): ?(\d\d?)(?:: {0,2}(\d\d?(?:\.\d*)?|\.\d+))?"
)
_POSITION = re.compile(
    r"(\d+(?:\.\d*)?|\.\d+)\s*(?:LAT\.?)?\s*([NS])[\s,-]*(\d+(?:\.\d*)?|\.\d+)\s*(?:LONG?\.?)?\s*([EWO])",
    re.I,
)

Position = tuple[float | None, float | None]


@dataclass(frozen=True)
class Field:
    """A line, or the value after a label. ``text`` is empty where the header has none."""

    text: str
    line: int

    def error(self, cause: str) -> FormatError:
        return FormatError(f"Line {self.line}: {cause}")

    def find(self, pattern: str) -> re.Match[str] | None:
        return re.search(pattern, self.text, re.I)

    def part(self, pattern: str) -> "Field":
        """What the pattern's first group matches."""
        found = self.find(pattern)
        return Field(found[1].strip() if found else "", self.line)

    def number(self) -> float | None:
        """The number that the text begins with; None if it begins with words or is blank."""
        if not re.match(r"\s*[-+]?\.?\d", self.text):
            return None
        found = self.find(rf"^\s*({NUMBER})(?![\d.]|,\d)")
        if found is None or not abs(float(found[1])) < 1e30:
            raise self.error(f"'{self.text.strip()}' is not a number.")
        return float(found[1])

    def positive(self, what: str) -> float:
        value = self.number()
        if value is None or value <= 0:
            found = f", but found '{self.text.strip()}'" if self.text.strip() else ""
            raise self.error(f"expected {what}{found}.")
        return value

    def count(self, what: str = "the number of samples") -> int:
        return int(self.positive(what))

    def time(self, order: str = "mdy", hours_ahead: float = 0) -> datetime | None:
        """A date and a time of day. ``order`` applies unless the year comes first, in full."""
        found = _DATE_AND_TIME.search(self.text)
        if found is None:
            return None
        parts = dict(zip("ymd" if len(found[1]) == 4 else order, found.groups(), strict=False))
        year, month, day = full_year(int(parts["y"])), int(parts["m"]), int(parts["d"])
        clock = int(found[4]), int(found[5]), float(found[6] or 0)
        return self.utc(year, month, day, *clock) - timedelta(hours=hours_ahead)

    def utc(
        self, year: float, month: float, day: float, hour: float, minute: float, second: float
    ) -> datetime:
        try:
            if not (1800 < year < 3000 and 0 <= second <= 61):
                raise ValueError("the year or the second is out of range")
            whole = datetime(int(year), int(month), int(day), int(hour), int(minute), tzinfo=UTC)
        except (ValueError, OverflowError) as error:
            stated = f"{year:g}-{month:02g}-{day:02g} {hour:02g}:{minute:02g}:{second:02g}"
            raise self.error(f"{stated} is not a time: {error}.") from error
        return whole + timedelta(seconds=second)

    def on_day(
        self, year: float, day_of_year: float, hour: float, minute: float, second: float
    ) -> datetime:
        if not 1 <= day_of_year <= 366:
            raise self.error(f"{day_of_year:g} is not a day of the year.")
        return self.utc(year, 1, 1, hour, minute, second) + timedelta(days=day_of_year - 1)

    def position(self) -> Position:
        """From unsigned degrees with their hemispheres, as in ``40.941N, 123.633W``."""
        found = _POSITION.search(self.text)
        if found is None:
            return None, None
        return self.place(
            float(found[1]) * (-1 if found[2] in "Ss" else 1),
            float(found[3]) * (1 if found[4] in "Ee" else -1),
        )

    def place(self, latitude: float | None, longitude: float | None) -> Position:
        """Checked coordinates. Two zeros are how writers say that they have none."""
        if latitude is None or longitude is None or latitude == longitude == 0:
            return None, None
        if abs(latitude) > 90 or abs(longitude) > 360:
            raise self.error(f"{latitude:g}° N, {longitude:g}° E is no place on Earth.")
        return latitude, longitude


@dataclass(frozen=True)
class Header:
    """Indexed from 1, as the formats' descriptions are. ``first`` is its line in the file."""

    lines: list[str]
    first: int

    def __getitem__(self, number: int) -> Field:
        text = self.lines[number - 1] if number <= len(self.lines) else ""
        return Field(text[:_LONGEST_LINE], self.first + number - 1)

    def fields(self) -> list[Field]:
        return [self[number] for number in range(1, len(self.lines) + 1)]

    def part(self, pattern: str) -> Field:
        """The pattern's first group, on the first line that has it."""
        found = (field.part(pattern) for field in self.fields() if field.find(pattern))
        return next(found, Field("", self.first))

    def value(self, label: str) -> Field:
        """What follows the first colon on the line that begins with the pattern ``label``."""
        return self.part(rf"^[#\s]*(?:{label})[^:]*:(.*)")

    def place(self, latitude_label: str, longitude_label: str) -> Position:
        latitude = self.value(latitude_label)
        return latitude.place(latitude.number(), self.value(longitude_label).number())
