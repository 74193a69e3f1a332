"""fdsnws-station."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import groupby
from typing import Any

from django.db.models import Q

from gmdb.api.fdsn import service
from gmdb.api.fdsn.service import Parameter, Query, Reply, RequestError
from gmdb.catalog.models import Channel, Edit, Station
from gmdb.exports import stationxml
from gmdb.exports.stationxml import Listing, span_of

_ALWAYS = datetime(1900, 1, 1, tzinfo=UTC), datetime(9999, 1, 1, tzinfo=UTC)
_EPOCH_LIMITS = ("startbefore", "startafter", "endbefore", "endafter")
_HEADERS = {
    "network": "Network|Description|StartTime|EndTime|TotalStations",
    "station": "Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime",
    "channel": (
        "Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|"
        "SensorDescription|Scale|ScaleFreq|ScaleUnits|SampleRate|StartTime|EndTime"
    ),
}


def _is_wanted(channel: Channel, query: Query, line: Query) -> bool:
    start, end = channel.start or _ALWAYS[0], channel.end or _ALWAYS[1]
    before, after, end_before, end_after = (query[name] for name in _EPOCH_LIMITS)
    return (
        (line["starttime"] or start) <= end
        and start <= (line["endtime"] or end)
        and not (before and start >= before)
        and not (after and start <= after)
        and not (end_before and end >= end_before)
        and not (end_after and end <= end_after)
        and bool(
            re.match(line["locations"], channel.location)
            and re.match(line["channels"], channel.code)
        )
    )


def _select(query: Query, lines: list[Query]) -> Iterator[tuple[Station, list[Channel]]]:
    """Only stations with a network and a place, which the formats need."""
    stations, asked = (
        service.in_place(Station.objects.exclude(network=None), query),
        defaultdict(list),
    )
    if after := query["updatedafter"]:
        of_station = Edit.objects.filter(change__made_at__gt=after, event_id=None)
        stations = stations.filter(
            Q(updated_at__gt=after) | Q(pk__in=of_station.values("station_id"))
        )
    for line in lines:
        line = line | {f"{name}s": service.pattern(line[name]) for name in ("location", "channel")}
        for pk in service.matching(
            stations, network__code=line["network"], code=line["station"]
        ).values_list("pk", flat=True):
            asked[pk].append(line)
    for station, channels in stationxml.listing(stations.filter(pk__in=list(asked))):
        wanted = [
            c for c in channels if any(_is_wanted(c, query, line) for line in asked[station.pk])
        ]
        # A station with no epochs is taken to have always been there.
        is_bare = not channels and query["level"] in ("network", "station")
        if wanted or (
            is_bare
            and any(
                line["channel"] == "*" and _is_wanted(Channel(), query, line)
                for line in asked[station.pk]
            )
        ):
            yield station, wanted


def _answer(query: Query, lines: list[Query]) -> Reply:
    level, is_text = query["level"], query["format"] == "text"
    if is_text and level == "response":
        raise RequestError("The text format has no level 'response'.")
    found = service.unless_empty(_select(query, lines))
    if found is None:
        return None
    if is_text:
        return service.TEXT, service.text_lines(_HEADERS[level], _rows(found, level))
    return "application/xml", stationxml.stationxml(found, level)


def _rows(listing: Listing, level: str) -> Iterator[list[Any]]:
    """Readers of this format need a start time, and so an unknown one is given as 1900."""
    for network, members in groupby(listing, lambda pair: pair[0].network):
        assert network
        if level == "network":
            start, end = span_of([channel for _, channels in members for channel in channels])
            yield [network.code, network.name, start or _ALWAYS[0], end, network.stations.count()]
            continue
        for station, channels in members:
            if level == "station":
                start, end = span_of(channels)
                yield [
                    network.code,
                    station.code,
                    station.latitude,
                    station.longitude,
                    station.elevation_m or 0,
                    station.name,
                    start or _ALWAYS[0],
                    end,
                ]
            else:
                yield from (_channel_row(station, channel) for channel in channels)


def _channel_row(station: Station, channel: Channel) -> list[Any]:
    site, depth_m = station if channel.latitude is None else channel, channel.depth_m or 0
    hz = (
        stationxml.stored_response(channel).findtext("{*}InstrumentSensitivity/{*}Frequency")
        if channel.response_xml
        else channel.sensitivity and 1.0
    )
    return [
        *(station.network_code, station.code, channel.location, channel.code),
        *(site.latitude, site.longitude, (station.elevation_m or 0) - depth_m, depth_m),
        *(stationxml.true_azimuth_deg(channel), channel.dip_deg, channel.sensor),
        *(channel.sensitivity, hz, channel.sensitivity_unit, channel.sample_rate_hz),
        *(channel.start or _ALWAYS[0], channel.end),
    ]


SERVICE = service.Service(
    "station",
    "1.1.0",
    (
        *service.TIMES,
        *(Parameter(name, "dateTime") for name in (*_EPOCH_LIMITS, "updatedafter")),
        *service.CODE_PARAMETERS,
        *service.PLACES,
        Parameter(
            "level", default="station", options=("network", "station", "channel", "response")
        ),
        Parameter("includerestricted", "boolean", default=True),
        Parameter("includeavailability", "boolean", default=False, options=("false",)),
        Parameter("format", default="xml", options=("xml", "text")),
    ),
    _answer,
)
