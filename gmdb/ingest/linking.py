"""Finds each segment its station and its event, and so makes recordings."""

import math
from collections.abc import Collection, Iterator
from datetime import date, datetime, timedelta

from django.db.models import Max, Min, Q, QuerySet

from analysis.geometry import travel_times
from analysis.geometry.distances import path_between
from gmdb.catalog.geometry import relocate
from gmdb.catalog.merging import merge_events, retire_if_empty
from gmdb.catalog.models import Event, Network, Recording, Segment, Station, journal
from gmdb.catalog.standing import refresh_standing
from gmdb.formats.agencies.arrays import axis_letter

_LONGEST_TRAVEL = timedelta(minutes=45)
_ROUGHEST_USABLE_TIME_S = 60.0
_CLOCK_SLACK_S = 3.0
_PHASE_LENGTH_S = 30.0
_SAME_START = timedelta(seconds=10)
_SAME_ORIGIN = timedelta(seconds=5)
_ABUTTING = timedelta(seconds=2)
_PAGE = 500
_UNKNOWN_MAGNITUDE = 3.0
_UNKNOWN_DISTANCE_KM = 50.0


class _WaitingError(Exception):
    pass


def link_segments(changed_event_ids: Collection[int]) -> set[int]:
    """Place what is waiting, and reconsider what a new event may explain better.

    Returns the ids of the recordings whose samples changed.
    """
    span = Event.objects.filter(pk__in=changed_event_ids).aggregate(
        first=Min("time"), last=Max("time")
    )
    due = ~Q(waiting_for="")
    if span["first"]:
        during = Q(end__gte=span["first"], start__lte=span["last"] + _LONGEST_TRAVEL)
        attached = Q(
            pk__in=Recording.objects.filter(event__in=changed_event_ids).values("segments")
        )
        due |= (during | attached) & Q(named_event="", header_event=None)

    touched = _locate_bare_events()
    placed, unplaced = [], []
    in_order = Segment.objects.filter(due).order_by("start", "pk")
    for segment in _in_pages(list(in_order.values_list("pk", flat=True))):
        try:
            segment.station = segment.station or _find_station(segment)
            touched |= _attach(segment, segment.station, _find_event(segment, segment.station))
            segment.waiting_for = ""
            placed.append(segment.pk)
        except _WaitingError as cause:
            if segment.waiting_for or not segment.recordings.exists():
                segment.waiting_for = str(cause)
                unplaced.append(segment.pk)
        segment.save(update_fields=["station", "waiting_for"])
    # Forward then backward, so that a chain of files joins up from the one that holds the event.
    for ids in (placed, unplaced, unplaced[::-1]):
        for segment in _in_pages(ids):
            touched |= _continue_recordings(segment)
    for event_id, station_id in set(
        Recording.objects.filter(pk__in=touched).values_list("event", "station")
    ):
        refresh_standing(event_id, station_id)
    return touched


def _in_pages(ids: list[int]) -> Iterator[Segment]:
    """So that neither the segments nor their history pile up in memory."""
    for start in range(0, len(ids), _PAGE):
        page = ids[start : start + _PAGE]
        yield from map(
            Segment.objects.select_related("station", "header_event").in_bulk(page).__getitem__,
            page,
        )
        journal.flush()


def _locate_bare_events() -> set[int]:
    """An event that a header gave only a time is the one located event of that moment."""
    bare = Event.objects.filter(
        authority=Event.Authority.HEADER, code_is_generated=True, latitude=None, time_precision_s=0
    )
    moved: set[int] = set()
    for event in bare:
        if event.time is None:
            continue
        twins = Event.objects.filter(
            time__range=(event.time - _SAME_ORIGIN, event.time + _SAME_ORIGIN),
            time_precision_s=0,
            latitude__isnull=False,
            is_simulated=False,
        )
        if len(twins) == 1:
            merge_events(twins[0], event)
            moved.update(twins[0].recordings.values_list("pk", flat=True))
    return moved


def _find_station(segment: Segment) -> Station:
    namesakes = Station.objects.filter(code=segment.station_code).select_related("network")
    found = list(namesakes.filter(network__code=segment.network_code or None))
    if not found or not segment.network_code:
        # Where either side lacks a network, only a matching channel shows that they are one.
        others = namesakes.filter(network=None) if segment.network_code else namesakes
        with_channel = others.filter(
            channels__location=segment.location, channels__code=segment.channel_code
        )
        found = list(with_channel.distinct()) or found
    if len(found) > 1:
        raise _WaitingError(
            f"Its network: the file names none, and it could be {' or '.join(map(str, found))}."
        )
    if found:
        return found[0]
    if not (segment.named_event or segment.header_event or segment.unit) or (
        namesakes and not segment.network_code
    ):
        label = ".".join(filter(None, (segment.network_code, segment.station_code)))
        raise _WaitingError(f"Its station: ingest StationXML or a station table for {label}.")
    network = (
        Network.objects.get_or_create(code=segment.network_code)[0]
        if segment.network_code
        else None
    )
    return Station.objects.create(network=network, code=segment.station_code)


def _find_event(segment: Segment, station: Station) -> Event:
    if segment.named_event:
        if named := Event.objects.known_as(segment.named_event).first():
            return named
        raise _WaitingError(f"Its event: {segment.named_event} is not in the catalog yet.")
    if segment.header_event:
        return segment.header_event
    if segment.start is None:
        raise _WaitingError(
            "Its event: the file has no start time, so ingest it again with --event."
        )
    # Components that start together are judged together, whatever their lengths.
    span = _same_instrument(segment).filter(
        start__range=(segment.start - _SAME_START, segment.start + _SAME_START)
    )
    start, end = span.aggregate(Min("start"), Max("end")).values()
    candidates = Event.objects.filter(
        time__range=(start - _LONGEST_TRAVEL, end), time_precision_s__lte=_ROUGHEST_USABLE_TIME_S
    ).order_by("time", "code")
    scored = [
        (score, event) for event in candidates if (score := _score(event, station, start, end))
    ]
    if not scored:
        raise _WaitingError(
            f"Its event: none in the catalog reaches this station from {start:%Y-%m-%d %H:%M:%S} "
            f"to {end:%H:%M:%S}. Ingest the event, or name it with --event."
        )
    return max(scored, key=lambda pair: pair[0])[1]


def _score(
    event: Event, station: Station, start: datetime, end: datetime
) -> tuple[bool, float] | None:
    """Whether direct waves fall in the record, then their expected strength; None if absent."""
    assert event.time is not None
    distance_km = _UNKNOWN_DISTANCE_KM
    place = (event.latitude, event.longitude, station.latitude, station.longitude)
    if None not in place:
        distance_km = path_between(*place).distance_km  # type: ignore[arg-type]
    magnitude = _UNKNOWN_MAGNITUDE if event.magnitude is None else event.magnitude
    # Generous reach: about 300 km for M 2, 3,000 km for M 4 and the whole Earth for M 5.7.
    if event.magnitude is not None and distance_km > 30 * 10 ** (0.5 * max(magnitude, 1)):
        return None
    p_s, s_s = travel_times.rough_arrivals_s(distance_km, event.depth_km)
    slack_s = _CLOCK_SLACK_S + 0.1 * s_s + event.time_precision_s
    from_s, to_s = (start - event.time).total_seconds(), (end - event.time).total_seconds()
    direct_until_s = s_s + slack_s + (0 if None not in place else 60)
    late_until_s = direct_until_s + 2 * travel_times.source_duration_s(magnitude)
    if to_s < (0.9 * p_s if None not in place else 0) or from_s > late_until_s:
        return None
    slant_km = math.hypot(distance_km, event.depth_km or 0, 5)
    is_direct = from_s <= direct_until_s
    if distance_km >= travel_times.TELESEISMIC_KM:  # its phases come minutes apart
        phases = travel_times.arrivals(distance_km, event.depth_km, *travel_times.DISTANT_PHASES)
        early_s = _PHASE_LENGTH_S + event.time_precision_s
        is_direct = any(from_s - early_s <= phase.time_s <= to_s for phase in phases.values())
    return is_direct, magnitude - 2.5 * math.log10(slant_km)


def _same_instrument(segment: Segment) -> QuerySet[Segment]:
    return Segment.objects.filter(
        network_code=segment.network_code,
        station_code=segment.station_code,
        location=segment.location,
        channel_code__startswith=segment.instrument,
    )


def _location(segment: Segment, station: Station, event: Event) -> str:
    """The segment's own, unless another file has put another sensor there on the same axis."""
    if not segment.sensor:
        return segment.location
    rivals = Segment.objects.filter(
        recordings__in=Recording.objects.filter(
            event=event, station=station, location=segment.location, instrument=segment.instrument
        ),
        version=segment.version,
    ).exclude(sensor=segment.sensor)
    axis = axis_letter(segment.channel_code, segment.azimuth_deg)
    if any(axis_letter(rival.channel_code, rival.azimuth_deg) == axis for rival in rivals):
        return f"{segment.location}-ch{segment.sensor:0>2}".lstrip("-")
    return segment.location


def _attach(segment: Segment, station: Station, event: Event) -> set[int]:
    location = _location(segment, station, event)
    identity = {
        "event": event,
        "station": station,
        "location": location,
        "instrument": segment.instrument,
    }
    former = list(segment.recordings.exclude(event=event)) if not segment.named_event else []
    if any(recording.is_curated for recording in former):
        return set()
    recording = Recording.objects.filter(**identity).first()
    if recording is None:
        # A table's row that named no instrument turns out to be this one.
        rows = Recording.objects.filter(
            event=event, station=station, location="", instrument="", segments=None
        )
        recording = rows.first() or Recording(event=event, station=station)
        recording.location, recording.instrument = location, segment.instrument
        recording.save()
    touched = set()
    if segment.waiting_for or not recording.segments.contains(segment):
        _add(segment, recording)
        touched.add(recording.pk)
        if recording.reported_geometry:
            relocate([recording])
    for mistaken in former:
        if not _continues(segment, mistaken):
            mistaken.segments.remove(segment)
            touched.add(mistaken.pk)
            retire_if_empty(mistaken)
    return touched


def _add(segment: Segment, recording: Recording) -> None:
    """An embargo goes with the samples, as a curator last set it."""
    held = list(segment.recordings.values_list("embargo_until", flat=True))
    until = max(filter(None, held or [segment.embargo_until]), default=date.min)
    recording.segments.add(segment)
    if until > (recording.embargo_until or date.min):
        Recording.objects.filter(pk=recording.pk).update(embargo_until=until)


def _continues(segment: Segment, recording: Recording) -> bool:
    """Whether the segment carries on where one of the recording's stops, within its window."""
    origin, start, end = recording.event.exact_time, segment.start, segment.end
    if origin is None or start is None or end is None:
        return False
    distance_km = recording.repi_km or _UNKNOWN_DISTANCE_KM
    p_s, s_s = travel_times.rough_arrivals_s(distance_km, recording.event.depth_km)
    until_s = s_s + travel_times.shaking_duration_s(
        recording.event.magnitude or _UNKNOWN_MAGNITUDE, distance_km
    )
    if (end - origin).total_seconds() < p_s - 60 or (start - origin).total_seconds() > until_s:
        return False
    held = recording.segments.filter(
        channel_code=segment.channel_code, version=segment.version, sensor=segment.sensor
    ).exclude(pk=segment.pk)
    overlapping = held.filter(start__lt=end - _ABUTTING, end__gt=start + _ABUTTING)
    # One that has no event of its own may repeat some samples; another event's file may not.
    return held.exists() and (bool(segment.waiting_for) or not overlapping.exists())


def _continue_recordings(segment: Segment) -> set[int]:
    """Join a record that was cut into several files."""
    if segment.station is None or segment.start is None or segment.end is None:
        return set()
    if segment.named_event and segment.waiting_for:
        return set()
    near = Q(
        segments__end__gte=segment.start - timedelta(minutes=2),
        segments__start__lte=segment.end + timedelta(minutes=2),
    )
    recordings = Recording.objects.filter(
        near, station=segment.station, location=segment.location, instrument=segment.instrument
    )
    touched = set()
    for recording in recordings.exclude(segments=segment).select_related("event").distinct():
        if _continues(segment, recording):
            _add(segment, recording)
            touched.add(recording.pk)
    if touched and segment.waiting_for:
        segment.waiting_for = ""
        segment.save(update_fields=["waiting_for"])
    return touched
