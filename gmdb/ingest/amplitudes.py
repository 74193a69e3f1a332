"""Stores rows of band amplitudes."""

from copy import deepcopy

from gmdb.catalog.models import BandAmplitudes, Measurement, Recording
from gmdb.formats.contents import FormatError, MotionData
from gmdb.ingest.report import Ledger
from gmdb.runs.registry import digest


def store_amplitudes(
    recording: Recording, rows: list[MotionData], source: str, ledger: Ledger
) -> None:
    """New values supersede the earlier report, and keep whatever of it they leave unsaid."""
    reported = BandAmplitudes.objects.filter(
        recording=recording, provenance=Measurement.Provenance.REPORTED, is_current=True
    )
    earlier = reported.first()
    components = deepcopy(earlier.components) if earlier else {}
    first_rows: dict[tuple[str, str, float], MotionData] = {}
    for row in rows:
        for (quantity, hz), value in row.amplitudes.items():
            first = first_rows.setdefault((row.component, quantity, hz), row)
            if first.amplitudes[quantity, hz] != value:
                raise FormatError(
                    f"Lines {first.line} and {row.line} give different amplitudes for {recording}. "
                    "Tell them apart with a channel, frequency_hz or wave column."
                )
            components.setdefault(row.component, {}).setdefault(quantity, {})[f"{hz:g}"] = value
    if earlier and earlier.components == components:
        ledger.count("amplitude set", recording.pk, "known")
        return
    if earlier:
        reported.update(is_current=False)
    BandAmplitudes.objects.create(
        recording=recording,
        provenance=Measurement.Provenance.REPORTED,
        source=source,
        fingerprint=digest(components),
        components=components,
    )
    ledger.count("amplitude set", recording.pk, "updated" if earlier else "new")
