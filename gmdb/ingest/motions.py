"""Stores rows of reported motions."""

from collections import defaultdict

import numpy as np

from analysis.intensity.settings import STANDARD_DAMPING
from gmdb.catalog.models import Event, Measurement, Recording
from gmdb.formats.columns import MEASURE_COLUMNS, S_WAVE_COLUMNS
from gmdb.formats.contents import FormatError, MotionData
from gmdb.ingest.amplitudes import store_amplitudes
from gmdb.ingest.report import Ledger
from gmdb.ingest.table_recordings import recordings_of

_SCALARS = [column.field for column in MEASURE_COLUMNS + S_WAVE_COLUMNS]


def store_motions(rows: list[MotionData], source: str, ledger: Ledger) -> None:
    first_rows: dict[tuple[int, str], MotionData] = {}
    amplitudes: dict[Recording, list[MotionData]] = defaultdict(list)
    for row, recording in zip(rows, recordings_of(rows, ledger), strict=True):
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
    store_amplitudes(amplitudes, source, ledger)
    for event in Event.objects.filter(
        pk__in=ledger.event_ids, time=None, latitude=None, magnitude=None
    )[:3]:
        ledger.notes.append(
            f"Nothing is known yet of the event {event}; an event file or table can fill it in."
        )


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
