"""Finds or makes the event, station and recording of each row of a table."""

from collections import Counter
from typing import Any, NamedTuple

from gmdb.catalog.geometry import locate
from gmdb.catalog.models import Channel, Event, Quality, Recording, Review, Station
from gmdb.formats.contents import FormatError, MotionData
from gmdb.ingest.events import store_event
from gmdb.ingest.report import Ledger
from gmdb.ingest.stations import store_station

_CHUNK = 500


class _Mention(NamedTuple):
    event: Event
    station: Station
    row: MotionData

    @property
    def pair(self) -> tuple[int, int]:
        return self.event.pk, self.station.pk


def recordings_of(rows: list[MotionData], ledger: Ledger) -> list[Recording]:
    events: dict[str, Event] = {}
    stations: dict[str, Station] = {}
    mentions: dict[str, _Mention] = {}
    keys = []
    for row in rows:
        event_key, station_key = repr(row.event), repr(row.station)
        try:
            if event_key not in events:
                events[event_key] = store_event(row.event, Event.Authority.HEADER, ledger)
            if station_key not in stations:
                stations[station_key] = store_station(row.station, False, ledger)
        except FormatError as error:
            raise FormatError(f"Line {row.line}: {error}") from error
        mention = _Mention(events[event_key], stations[station_key], row)
        keys.append(
            repr((mention.pair, row.location, row.instrument, row.geometry, row.doubt, row.review))
        )
        mentions.setdefault(keys[-1], mention)

    # A later row may have told more of an event or station, or merged two events into one.
    current_events = Event.objects.select_related("rupture").in_bulk(
        {event.pk for event in events.values()}
    )
    current_stations = Station.objects.select_related("network").in_bulk(
        {station.pk for station in stations.values()}
    )
    for key, (event, station, row) in mentions.items():
        event = current_events.get(event.pk) or Event.objects.known_as(event.code).get()
        mentions[key] = _Mention(event, current_stations[station.pk], row)

    recordings = _create_lone_recordings(mentions, ledger)
    for key, mention in mentions.items():
        if key not in recordings:
            recordings[key] = _find_or_create(mention, ledger)
    return [recordings[key] for key in keys]


def _create_lone_recordings(mentions: dict[str, _Mention], ledger: Ledger) -> dict[str, Recording]:
    """In bulk, those that are the only one of their event and station, and so need no ranking."""
    pairs, event_ids = (
        Counter(m.pair for m in mentions.values()),
        sorted({m.event.pk for m in mentions.values()}),
    )
    for start in range(0, len(event_ids), _CHUNK):
        pairs.update(
            Recording.objects.filter(event__in=event_ids[start : start + _CHUNK]).values_list(
                "event", "station"
            )
        )
    with_channels = set(Channel.objects.values_list("station", flat=True).distinct())
    created = {}
    for key, mention in mentions.items():
        if pairs[mention.pair] == 1:
            recording = created[key] = _new(mention)
            _take_statements(recording, mention.row)
            locate(recording, mention.station.pk in with_channels)
            recording.is_preferred, recording.quality_note = True, recording.reported_doubt
            recording.quality = Quality.FLAGGED if recording.reported_doubt else Quality.REPORTED
    for recording in Recording.objects.bulk_create(created.values(), _CHUNK):
        ledger.count("recording", recording.pk, "new")
    return created


def _find_or_create(mention: _Mention, ledger: Ledger) -> Recording:
    """A row that names no instrument describes the station's preferred one."""
    event, station, row = mention
    together = Recording.objects.filter(event=event, station=station)
    recording = together.filter(location=row.location, instrument=row.instrument).first()
    if recording is None and not (row.location or row.instrument):
        recording = together.filter(is_preferred=True).exclude(quality="reported").first()
    is_new, recording = recording is None, recording or _new(mention)
    if _take_statements(recording, row) or is_new:
        recording.save()
    ledger.count("recording", recording.pk, "new" if is_new else "known")
    return recording


def _new(mention: _Mention) -> Recording:
    event, station, row = mention
    return Recording(event=event, station=station, location=row.location, instrument=row.instrument)


def _take_statements(recording: Recording, row: MotionData) -> bool:
    """Set what the row says of the recording, without saving; true if that is news."""
    stated: dict[str, Any] = {"reported_geometry": recording.reported_geometry | row.geometry}
    stated["reported_doubt"] = row.doubt or recording.reported_doubt
    if row.review in Review.values and recording.review == Review.UNREVIEWED:
        stated["review"] = row.review
    is_news = any(getattr(recording, name) != value for name, value in stated.items())
    for name, value in stated.items():
        setattr(recording, name, value)
    return is_news
