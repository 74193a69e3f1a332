"""Tables of events, stations and reported motions."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.faulting.mechanism import MomentTensor, NodalPlane, faulting_class
from gmdb.formats import amplitudes, cells, columns
from gmdb.formats.columns import Column, header_key
from gmdb.formats.contents import (
    Contents,
    EventData,
    FormatError,
    MagnitudeData,
    MechanismData,
    MotionData,
    ReadOptions,
    StationData,
    clean_code,
)
from gmdb.formats.grid import Grid, is_workbook, read_grid

__all__ = ["is_workbook", "read"]

_MOST_PROBLEMS = 8
_GROUPS = {
    "event": columns.EVENT_COLUMNS + columns.TENSOR_COLUMNS,
    "station": columns.STATION_COLUMNS,
    "recording": columns.RECORDING_COLUMNS,
    "geometry": columns.GEOMETRY_COLUMNS,
    "measure": columns.MEASURE_COLUMNS + columns.S_WAVE_COLUMNS,
    "status": columns.STATUS_COLUMNS,
    "amplitude": columns.AMPLITUDE_COLUMNS,
    "band": columns.BAND_COLUMNS,
}
_NEEDS_UNIT = re.compile(
    r"amplitude|peak_velocity|fourier_velocity|peak_displacement|pg[avd]|arias|cav|moment|stress_drop|p?sa_?\d[\dp_]*s?|m(rr|nn)"
)

# A header's group, its column, and the scale of its unit.
_Meaning = tuple[str, Column, float]
_Values = dict[str, dict[str, Any]]


def _vocabulary(*groups: str) -> dict[str, _Meaning]:
    """Headers of these groups; the short names go to the first."""
    known = {
        key: (group, column, scale)
        for group in groups
        for column in _GROUPS[group]
        for key, scale in {column.name: column.scale, **column.aliases}.items()
    }
    for column in _GROUPS[groups[0]]:
        known |= dict.fromkeys(columns.SHORT_NAMES.get(column.field, ()), (groups[0], column, 1.0))
    return known


_EVENTS = _vocabulary("event")
_EVENTS |= {"net": _EVENTS["agency"], "type": _EVENTS["event_type"]}  # as in USGS catalogs
_STATIONS = _vocabulary("station")
_MOTIONS = _vocabulary("station", "event", "recording", "geometry", "measure", "status")
del _MOTIONS["id"]  # there it would number the rows
_AMPLITUDES = _vocabulary(
    "station", "event", "recording", "geometry", "status", "amplitude", "band"
)
_AMPLITUDES |= {"duration_s": _AMPLITUDES["band_duration_s"]}
del _AMPLITUDES["id"]


def read(path: Path, options: ReadOptions) -> Contents:
    notes: list[str] = []
    grid = read_grid(path, options, _is_known, notes)
    keys = [header_key(header) for header in grid.header]
    found = [_meaning(key, _MOTIONS) for key in keys]
    for header, key in zip(grid.header, keys, strict=True):
        if _NEEDS_UNIT.fullmatch(key):
            raise FormatError(
                f"Column '{header}' does not state its unit. Name it like pga_g, pgv_cm_s, "
                "psa_g(0.2), moment_n_m or stress_drop_bar."
            )
    has_station = any(meaning and meaning[1].name == "station" for meaning in found)
    has_motions = any(m and m[0] in ("measure", "psa") and m[1].name != "duration_s" for m in found)
    has_amplitudes = any(key in _AMPLITUDES and _AMPLITUDES[key][0] == "amplitude" for key in keys)
    if has_motions or has_amplitudes:
        if not has_station:
            raise FormatError("A table of motions needs a station column.")
        if not options.event and not any(m and m[1].name in ("event", "time") for m in found):
            raise FormatError(
                "This table of motions has no event column; name the event with --event."
            )
        kind, vocabulary, build = (
            ("motion", _MOTIONS, _motion) if has_motions else ("amplitude", _AMPLITUDES, _amplitude)
        )
        contents = Contents(f"{kind} table", notes=notes)
        contents.motions = _rows(
            grid, vocabulary, options, notes, lambda line, v: build(line, v, options)
        )
    elif has_station:
        contents = Contents("station table", notes=notes)
        contents.stations = _rows(grid, _STATIONS, options, notes, lambda _, v: _station(v))
        _refuse_repeats(
            grid, contents.stations, lambda s: ".".join(filter(None, (s.network, s.code)))
        )
    else:
        contents = Contents("event table", notes=notes)
        contents.events = _rows(grid, _EVENTS, options, notes, lambda _, v: _event(v))
        _refuse_repeats(grid, contents.events, lambda event: event.code)
    if any(
        re.match(r"sa_?\d|sa_", key) and meaning for key, meaning in zip(keys, found, strict=True)
    ):
        notes.append("Columns named SA are taken as 5 %-damped PSA, as flatfiles use the name.")
    return contents


def _is_known(header: str) -> bool:
    key = header_key(header)
    return (
        key in _EVENTS
        or key in _AMPLITUDES
        or bool(_meaning(key, _MOTIONS) or _NEEDS_UNIT.fullmatch(key))
    )


def _meaning(key: str, vocabulary: dict[str, _Meaning]) -> _Meaning | None:
    if vocabulary is _MOTIONS and (column := columns.psa_column(key)):
        return "psa", column, column.scale
    return vocabulary.get(key) or vocabulary.get(key.removesuffix("_deg"))


def _rows(
    grid: Grid,
    vocabulary: dict[str, _Meaning],
    options: ReadOptions,
    notes: list[str],
    build: Callable[[int, _Values], Any],
) -> list[Any]:
    """Every row built, or a refusal that lists the first problems by line."""
    if not grid.rows:
        raise FormatError("The table has a header but no rows.")
    grid = _join_date_and_clock(grid)
    meanings = _map_columns(grid, vocabulary, notes)

    def column_cells(kind: str) -> list[str]:
        indices = [index for index, (_, column, _) in meanings.items() if column.kind == kind]
        return [row[index] for _, row in grid.rows for index in indices if index < len(row)]

    decimal = options.decimal or cells.decimal_mark(column_cells("number"), grid.delimiter)
    order = options.date_order or cells.date_order(column_cells("time"))
    built, problems = [], []
    for line, row in grid.rows:
        values: _Values = defaultdict(dict)
        try:
            if any(row[len(grid.header) :]):
                raise FormatError(f"it has {len(row)} cells, but the header has {len(grid.header)}")
            for index, (group, column, scale) in meanings.items():
                try:
                    value = _parse(
                        row[index] if index < len(row) else "", column, scale, decimal, order
                    )
                except FormatError as error:
                    raise FormatError(f"in {grid.header[index]}, {error}") from error
                if value is not None:
                    values[group][column.field] = value
            built.append(build(line, values))
        except FormatError as error:
            problems.append(f"Line {line}: {error}.")
    if problems:
        more = len(problems) - _MOST_PROBLEMS
        raise FormatError(" ".join(problems[:_MOST_PROBLEMS] + [f"And {more} more."] * (more > 0)))
    if short := [line for line, row in grid.rows if len(row) <= max(meanings)]:
        notes.append(
            f"{len(short)} rows, from line {short[0]}, end early; their last cells are unknown."
        )
    return built


def _join_date_and_clock(grid: Grid) -> Grid:
    keys = [header_key(header) for header in grid.header]
    clock = next((index for index, key in enumerate(keys) if key in ("time", "time_utc")), None)
    if "date" not in keys or clock is None:
        return grid
    day = keys.index("date")

    def joined(row: list[str]) -> list[str]:
        row = row + [""] * (max(day, clock) + 1 - len(row))
        row[clock] = f"{row[day]} {row[clock]}".strip()
        return row[:day] + row[day + 1 :]

    header = grid.header[:day] + grid.header[day + 1 :]
    return Grid(header, [(line, joined(row)) for line, row in grid.rows], grid.delimiter)


def _map_columns(
    grid: Grid, vocabulary: dict[str, _Meaning], notes: list[str]
) -> dict[int, _Meaning]:
    meanings: dict[int, _Meaning] = {}
    unknown = []
    for index, header in enumerate(grid.header):
        meaning = _meaning(header_key(header), vocabulary)
        if meaning is None:
            if header or any(index < len(row) and row[index] for _, row in grid.rows):
                unknown.append(header or f"(unnamed column {index + 1})")
            continue
        for earlier, (group, column, _) in meanings.items():
            if (group, column.field) == (meaning[0], meaning[1].field):
                raise FormatError(
                    f"Columns '{grid.header[earlier]}' and '{header}' are the same quantity."
                )
        meanings[index] = meaning
    if unknown:
        notes.append(f"Unknown columns, kept only in the stored file: {', '.join(unknown)}.")
    return meanings


def _parse(cell: str, column: Column, scale: float, decimal: str, order: str) -> Any:
    if column.kind == "flag":
        return cells.parse_flag(cell)
    if column.kind == "text" and not column.choices:
        return cell or None
    if cells.is_missing(cell):
        return None
    if column.kind == "time":
        return cells.parse_time(cell, order)
    if column.choices:
        if header_key(cell) not in column.choices:
            raise FormatError(
                f"'{cell}' is not one of: {', '.join(dict.fromkeys(column.choices.values()))}"
            )
        return column.choices[header_key(cell)]
    number = cells.parse_number(cell, decimal)
    low, high = column.bounds
    if number is not None and not low <= number * scale <= high:
        raise FormatError(f"{cell} is outside {low / scale:.4g} to {high / scale:.4g}")
    return None if number is None else float(f"{number * scale:.15g}")


def _refuse_repeats(grid: Grid, items: list[Any], name_of: Callable[[Any], str]) -> None:
    first: dict[str, tuple[int, Any]] = {}
    for (line, _), item in zip(grid.rows, items, strict=True):
        name = name_of(item)
        earlier_line, earlier = first.setdefault(name, (line, item))
        if name and earlier != item:
            raise FormatError(f"Lines {earlier_line} and {line} both describe {name}, differently.")


def _check_position(values: dict[str, Any]) -> None:
    if ("latitude" in values) != ("longitude" in values):
        raise FormatError("latitude and longitude must be given together")


def _event(row: _Values) -> EventData:
    values = row["event"]
    _check_position(values)
    if "code" not in values and "time" not in values:
        raise FormatError("an event needs an id or a time")
    time, precision_s = values.pop("time", (None, 0.0))
    magnitude, kind = values.pop("magnitude", None), values.pop("magnitude_type", "")
    mechanism = _mechanism(values)
    event = EventData(time=time, time_precision_s=precision_s, **values)
    if magnitude is not None:
        event.magnitudes.append(MagnitudeData(magnitude, kind, event.agency))
    if mechanism:
        event.mechanisms.append(mechanism)
    return event


def _mechanism(values: dict[str, Any]) -> MechanismData | None:
    """Takes the mechanism's cells out of ``values``."""
    tensor = None
    for names, make in (
        (columns.SPHERICAL_TENSOR, MomentTensor),
        (columns.NORTH_EAST_DOWN_TENSOR, MomentTensor.from_north_east_down),
    ):
        components = [values.pop(name) for name in names if name in values]
        if 0 < len(components) < 6:
            raise FormatError("a moment tensor needs all six components")
        tensor = make(*components) if components else tensor
    angles = [values.pop(name, None) for name in ("strike_deg", "dip_deg", "rake_deg")]
    plane = None if None in angles else NodalPlane(*angles)
    style, source = values.pop("faulting_class", ""), values.pop("mechanism_source", "")
    if not style and plane is None and angles[2] is not None:
        style = faulting_class(angles[2])
    return MechanismData(plane, tensor, style, source) if plane or tensor or style else None


def _station(row: _Values) -> StationData:
    values = row["station"]
    _check_position(values)
    if "code" not in values:
        raise FormatError("the station code is missing")
    network = clean_code(values.pop("network", ""))
    if not network and (dotted := re.fullmatch(r"([A-Za-z0-9]{1,2})\.([^.\s]+)", values["code"])):
        network, values["code"] = dotted[1], dotted[2]
    return StationData(network, **values)


def _motion(line: int, row: _Values, options: ReadOptions) -> MotionData:
    if options.event:
        row["event"].setdefault("code", options.event)
    if row["status"].get("distance_basis") == "point":  # stand-ins, which must not pass for known
        row["geometry"].pop("rjb_km", None)
        row["geometry"].pop("rrup_km", None)
    recording, status = row["recording"], row["status"]
    is_doubtful = status.get("quality", "").lower() in ("flagged", "rejected")
    return MotionData(
        line=line,
        event=_event(row),
        station=_station(row),
        location=clean_code(recording.get("location")),
        instrument=recording.get("instrument", ""),
        component=recording.get("component") or options.component or "unspecified",
        doubt=status.get("quality_note", "The table marks it as doubtful.") * is_doubtful,
        review=status.get("review", "").lower(),
        geometry=row["geometry"],
        measures=row["measure"],
        psa_m_s2={float(period): value for period, value in row["psa"].items()},
    )


def _amplitude(line: int, row: _Values, options: ReadOptions) -> MotionData:
    row["recording"] = amplitudes.channel_meaning(row["band"].get("channel", "")) | row["recording"]
    return replace(
        _motion(line, row, options),
        amplitudes=amplitudes.by_quantity(row["amplitude"], row["band"]),
    )
