"""Stores rows of reported motions."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from analysis.intensity.settings import STANDARD_DAMPING
from gmdb.catalog.models import Event, Measurement, Recording, Review, Station
from gmdb.formats.columns import MEASURE_COLUMNS, S_WAVE_COLUMNS
from gmdb.formats.contents import FormatError, MotionData
from gmdb.ingest.amplitudes import store_amplitudes
from gmdb.ingest.events import store_event
from gmdb.ingest.report import Ledger
from gmdb.ingest.stations import store_station

_SCALARS = [column.field for column in MEASURE_COLUMNS + S_WAVE_COLUMNS]


def store_motions(rows: list[MotionData], source: str, ledger: Ledger) -> None:
    stored: dict[str, Any] = {}
    first_rows: dict[tuple[int, str], MotionData] = {}

    amplitudes: dict[Recording, list[MotionData]] = defaultdict(list)

    def once(data: object, store: Callable[[], Any]) -> Any:
        key = repr(data)
        if key not in stored:
            stored[key] = store()
        return stored[key]

    for row in rows:
        try:
            event = once(row.event, lambda: store_event(row.event, Event.Authority.HEADER, ledger))  # noqa: B023
            station = once(row.station, lambda: store_station(row.station, False, ledger))  # noqa: B023
        except FormatError as error:
            raise FormatError(f"Line {row.line}: {error}") from error
        identity = (
            event.pk,
            station.pk,
            row.location,
            row.instrument,
            row.geometry,
            row.doubt,
            row.review,
        )
        recording = once(identity, lambda: _recording(event, station, row, ledger))  # noqa: B023
        first = first_rows.setdefault((recording.pk, row.component), row)
        if (first.measures, first.psa_m_s2) != (row.measures, row.psa_m_s2):
            raise FormatError(
                f"Lines {first.line} and {row.line} give different motions for {recording}. Tell "
                "them apart with a location, instrument or component column."
            )
        if row.measures or row.psa_m_s2:
            _store_measurement(recording, row, source, ledger)
        elif row.amplitudes:
            amplitudes[recording].append(row)
        else:
            ledger.count("row", row.line, "with no motion")
    for recording, its_rows in amplitudes.items():
        store_amplitudes(recording, its_rows, source, ledger)
    for event in Event.objects.filter(
        pk__in=ledger.event_ids, time=None, latitude=None, magnitude=None
    )[:3]:
        ledger.notes.append(
            f"Nothing is known yet of the event {event}; an event file or table can fill it in."
        )


def _recording(event: Event, station: Station, row: MotionData, ledger: Ledger) -> Recording:
    """A row that names no instrument describes the station's preferred one."""
    together = Recording.objects.filter(event=event, station=station)
    recording = together.filter(location=row.location, instrument=row.instrument).first()
    if recording is None and not (row.location or row.instrument):
        recording = together.filter(is_preferred=True).exclude(quality="reported").first()
    is_new = recording is None
    if recording is None:
        recording = Recording(
            event=event, station=station, location=row.location, instrument=row.instrument
        )
    stated: dict[str, Any] = {"reported_geometry": recording.reported_geometry | row.geometry}
    stated["reported_doubt"] = row.doubt or recording.reported_doubt
    if row.review in Review.values and recording.review == Review.UNREVIEWED:
        stated["review"] = row.review
    if is_new or any(getattr(recording, name) != value for name, value in stated.items()):
        for name, value in stated.items():
            setattr(recording, name, value)
        recording.save()
    ledger.count("recording", recording.pk, "new" if is_new else "known")
    return recording


def _store_measurement(recording: Recording, row: MotionData, source: str, ledger: Ledger) -> None:
    """New values supersede the earlier report, and keep whatever of it they leave unsaid."""
    identity = {
        "recording": recording,
        "component": row.component,
        "provenance": Measurement.Provenance.REPORTED,
    }
    earlier = Measurement.objects.filter(is_current=True, **identity).first()
    before = (
        {name: getattr(earlier, name, None) for name in _SCALARS},
        earlier.spectrum() if earlier else {},
    )
    scalars, spectrum = before[0] | row.measures, before[1] | row.psa_m_s2
    if earlier and (scalars, spectrum) == before:
        ledger.count("measurement", earlier.pk, "known")
        return
    measurement = Measurement(source=source, **identity, **scalars)
    if spectrum:
        periods_s = sorted(spectrum)
        measurement.periods_s, measurement.dampings = np.array(periods_s), [STANDARD_DAMPING]
        measurement.psa_m_s2 = np.array([[spectrum[period_s] for period_s in periods_s]])
        measurement.index_spectrum()
    if earlier:
        Measurement.objects.filter(pk=earlier.pk).update(is_current=False)
    measurement.save()
    ledger.count("measurement", measurement.pk, "updated" if earlier else "new")
