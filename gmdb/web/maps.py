"""What the maps show, as data for map.js."""

from collections.abc import Iterable
from typing import Any

from django.conf import settings

from analysis.geometry.distances import destination
from analysis.units import STANDARD_GRAVITY_M_S2
from gmdb.catalog.models import Event, Station
from gmdb.web.templatetags.gmdb_tags import number

MOST_MARKERS = 5000


def map_data(
    events: Iterable[Event], stations: Iterable[dict[str, Any]], outlines: Any = ()
) -> dict[str, Any] | None:
    """None when nothing has a place."""
    markers = [_event_marker(event) for event in events if event.latitude is not None]
    triangles = [station for station in stations if station["lat"] is not None]
    if not markers and not triangles:
        return None
    tiles = {"url": settings.GMDB_TILE_URL, "attribution": settings.GMDB_TILE_ATTRIBUTION}
    return {"events": markers, "stations": triangles, "outlines": outlines, "tiles": tiles}


def station_marker(station: Station) -> dict[str, Any]:
    return {
        "lat": station.latitude,
        "lon": station.longitude,
        "label": str(station),
        "url": station.get_absolute_url(),
    }


def recording_marker(recording: Any) -> dict[str, Any]:
    """For a row of `RecordingTable.rows_of`."""
    marker = station_marker(recording.station) | {"url": recording.get_absolute_url()}
    event = recording.event
    distance_km = recording.rjb_km if recording.repi_km is None else recording.repi_km
    if marker["lat"] is None and None not in (event.latitude, distance_km, recording.azimuth_deg):
        marker["lat"], marker["lon"] = destination(
            event.latitude, event.longitude, recording.azimuth_deg, distance_km
        )
        marker["approximate"] = True
    if recording.pga:
        marker["pga_g"] = recording.pga / STANDARD_GRAVITY_M_S2
        marker["label"] += f": {number(marker['pga_g'])} g"
    return marker


def _event_marker(event: Event) -> dict[str, Any]:
    size = "" if event.magnitude is None else f", M {event.magnitude:.1f}"
    return {
        "lat": event.latitude,
        "lon": event.longitude,
        "magnitude": event.magnitude,
        "label": f"{event}{size}",
        "url": event.get_absolute_url(),
    }
