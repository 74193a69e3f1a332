"""Pairs that ingest was not sure enough of to make one, for a curator to judge."""

import re
from collections import defaultdict, deque
from collections.abc import Iterator
from datetime import timedelta
from itertools import combinations
from typing import Any

from django.db.models import Q

from analysis.geometry.distances import path_between
from gmdb.catalog.models import DistinctEvents, Event, Recording, Review, Station

_ALIKE_S, _ALIKE_KM, _ALIKE_MAGNITUDE = 60.0, 150.0, 1.2
_SAME_SPOT_DECIMALS = 3  # about 100 m
_SAME_PEAK = 0.1


def alike_events() -> Iterator[tuple[int, int]]:
    """The latest first. An event known only by its day pairs with that day's largest."""
    distinct = {frozenset(pair) for pair in DistinctEvents.objects.values_list("event", "other")}
    real = Event.objects.filter(is_simulated=False).exclude(time=None).order_by("-time")
    names = (
        "pk",
        "code",
        "agency",
        "authority",
        "time",
        "time_precision_s",
        "latitude",
        "longitude",
        "magnitude",
    )
    later: deque[Any] = deque()
    for event in real.values_list(*names, named=True).iterator(5000):
        while later and (later[0].time - event.time).total_seconds() > 2 * 86400:
            later.popleft()
        reach = timedelta(seconds=event.time_precision_s + _ALIKE_S)
        near = []
        for other in reversed(later):
            if other.time - event.time > reach:
                break
            near += [other] * _are_alike(event, other)
        if event.time_precision_s > _ALIKE_S:
            near = sorted(near, key=lambda other: other.magnitude or 0)[-1:]
        yield from ((other.pk, event.pk) for other in near if {other.pk, event.pk} not in distinct)
        later.append(event)


def _are_alike(first: Any, second: Any) -> bool:
    agencies = {(e.agency or re.sub(r"[^A-Za-z].*", "", e.code)).lower() for e in (first, second)}
    if len(agencies) == 1 and (
        agencies != {""} or first.authority == second.authority != Event.Authority.HEADER
    ):
        return False  # one agency does not list one earthquake twice
    if (
        None not in (first.magnitude, second.magnitude)
        and abs(first.magnitude - second.magnitude) > _ALIKE_MAGNITUDE
    ):
        return False
    places = first.latitude, first.longitude, second.latitude, second.longitude
    return None in places or path_between(*places).distance_km <= _ALIKE_KM


def alike_recordings() -> Iterator[tuple[Recording, Recording]]:
    """One event with about one peak, at two stations that stand on the same spot."""
    spots = defaultdict(list)
    for pk, *place in Station.objects.exclude(latitude=None).values_list(
        "pk", "latitude", "longitude"
    ):
        spots[tuple(round(degrees or 0, _SAME_SPOT_DECIMALS) for degrees in place)].append(pk)
    spot_of = {pk: spot for spot, ids in spots.items() if len(ids) > 1 for pk in ids}
    usable = Q(station__in=list(spot_of), is_preferred=True, pga_m_s2__gt=0) & ~Q(
        review=Review.REJECTED
    )
    together = defaultdict(list)
    for recording in (
        Recording.objects.filter(usable).select_related("event", "station__network").order_by("pk")
    ):
        together[recording.event_id, spot_of[recording.station_id]].append(recording)
    for recordings in together.values():
        for first, second in combinations(recordings, 2):
            both_accepted = first.review == second.review == Review.ACCEPTED
            if abs(first.pga_m_s2 / second.pga_m_s2 - 1) <= _SAME_PEAK and not both_accepted:
                yield first, second
