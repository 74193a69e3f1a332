"""Stores a waveform file as segments, which `linking` then makes into recordings."""

from collections import defaultdict
from datetime import datetime, timedelta

from analysis.units import parse_motion_unit
from gmdb.catalog import storage
from gmdb.catalog.models import Event, Segment, Waveform
from gmdb.formats.contents import Contents, FormatError, ReadOptions, TraceData
from gmdb.ingest.events import store_event
from gmdb.ingest.report import Ledger
from gmdb.ingest.stations import store_station

# Traces further apart than this are separate triggers, not one record with a gap.
_LONGEST_GAP = timedelta(seconds=120)
# SEED's instrument letters for pressure, temperature, mass position and the like.
_NOT_GROUND_MOTION = set("ABCDEFIJKMOQRSTUVW")
_FROM_HEADER = (
    "dt_s",
    "unit",
    "azimuth_deg",
    "dip_deg",
    "highpass_hz",
    "lowpass_hz",
    "p_time",
    "s_time",
)


def store_waveform(
    contents: Contents,
    name: str,
    sha256: str,
    size_bytes: int,
    options: ReadOptions,
    ledger: Ledger,
) -> None:
    waveform, _ = Waveform.objects.get_or_create(
        sha256=sha256,
        defaults={
            "file": storage.original_name(sha256),
            "name": name,
            "format": contents.format,
            "size_bytes": size_bytes,
        },
    )
    by_channel: dict[tuple[str, ...], list[TraceData]] = defaultdict(list)
    for trace in contents.traces:
        if (
            contents.format == "MSEED"
            and len(trace.channel) == 3
            and trace.channel[1] in _NOT_GROUND_MOTION
        ):
            ledger.notes.append(
                f"{'.'.join(trace.codes)} is not ground motion, and is passed over."
            )
        else:
            by_channel[trace.codes].append(trace)
    if not by_channel:
        raise FormatError("The file holds no channel of ground motion.")
    for traces in by_channel.values():
        for first, end in _stretches(traces):
            _store_segment(waveform, first, end, options, ledger)


def _stretches(traces: list[TraceData]) -> list[tuple[TraceData, datetime | None]]:
    """The first trace and the end of each stretch of a channel."""
    timed = sorted(
        ((trace.start, trace) for trace in traces if trace.start), key=lambda pair: pair[0]
    )
    stretches: list[tuple[TraceData, datetime]] = []
    for start, trace in timed:
        end = start + timedelta(seconds=(trace.samples.size - 1) * trace.dt_s)
        if stretches and start - stretches[-1][1] <= _LONGEST_GAP:
            stretches[-1] = stretches[-1][0], max(end, stretches[-1][1])
        else:
            stretches.append((trace, end))
    return [*stretches] or [(traces[0], None)]


def _store_segment(
    waveform: Waveform, trace: TraceData, end: datetime | None, options: ReadOptions, ledger: Ledger
) -> None:
    if not trace.station.code:
        raise FormatError("The file names no station. Write the station code into its header.")
    unit = parse_motion_unit(trace.unit)
    if trace.processed and (unit is None or unit.derivative != 2):
        raise FormatError(
            "--processed is for acceleration in physical units; give them with --units."
        )
    if trace.dip_deg is not None and abs(trace.dip_deg) > 90:
        ledger.notes.append(
            f"The header's orientation of {trace.channel} is impossible, and is not used."
        )
        trace.dip_deg = None
    codes = dict(
        zip(("network_code", "station_code", "location", "channel_code"), trace.codes, strict=True)
    )
    identity = {"waveform": waveform, "start": trace.start, **codes}
    segment = Segment.objects.filter(**identity).first()
    if segment is None:
        segment = Segment(
            end=end, **identity, **{name: getattr(trace, name) for name in _FROM_HEADER}
        )
    # Read again, a file keeps what was said of it before unless that is said anew.
    if options.units:
        segment.unit, segment.is_processed = trace.unit, False
    segment.is_processed |= trace.processed
    segment.named_event = options.event or segment.named_event
    if trace.station.latitude is not None or trace.station.name:
        segment.station = store_station(trace.station, False, ledger)
    if trace.event:
        if options.event and not Event.objects.known_as(options.event).exists():
            trace.event.code = options.event
        if not options.event or trace.event.code == options.event:
            segment.header_event = store_event(trace.event, Event.Authority.HEADER, ledger)
    segment.waiting_for = "Its turn to be matched."
    segment.save()
