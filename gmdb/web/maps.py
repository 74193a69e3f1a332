"""What the maps show, as data for map.js."""

from collections.abc import Iterable, Sequence
from typing import Any

from django.conf import settings
from django.db.models import QuerySet
from django.urls import reverse

from analysis.geometry.distances import destination
from analysis.units import STANDARD_GRAVITY_M_S2
from gmdb.catalog.models import Event, Station
from gmdb.runs.models import Run
from gmdb.runs.results import PALETTE
from gmdb.web.templatetags.gmdb_tags import number

MOST_MARKERS = 5000


def map_data(
    events: Iterable[Event],
    stations: Iterable[dict[str, Any]],
    outlines: Any = (),
    layers: Sequence[dict[str, Any]] = (),
) -> dict[str, Any] | None:
    """None when nothing has a place."""
    markers = [_event_marker(event) for event in events if event.latitude is not None]
    triangles = [station for station in stations if station["lat"] is not None]
    if not markers and not triangles and not any(layer["is_shown"] for layer in layers):
        return None
    tiles = {"url": settings.GMDB_TILE_URL, "attribution": settings.GMDB_TILE_ATTRIBUTION}
    return {
        "events": markers,
        "stations": triangles,
        "outlines": outlines,
        "layers": layers,
        "tiles": tiles,
    }


def result_layers(layers: list[dict[str, Any]], is_shown: bool) -> list[dict[str, Any]]:
    """From a run's stored layers."""

    def marker(mark: dict[str, Any]) -> dict[str, Any]:
        url = mark["station_id"] and reverse("station", args=[mark["station_id"]])
        return mark | {"lat": mark["latitude"], "lon": mark["longitude"], "url": url}

    return [
        layer
        | {
            "marks": list(map(marker, layer["marks"])),
            "colour": PALETTE[layer["colour"]],
            "is_shown": is_shown,
        }
        for layer in layers
    ]


def latest_layers(runs: QuerySet[Run]) -> list[dict[str, Any]]:
    """Each station's latest result of each kind, from these runs."""
    merged: dict[str, dict[str, Any]] = {}
    for layers in runs.exclude(layers=[]).order_by("pk").values_list("layers", flat=True):
        for layer in layers:
            marks = [*merged.get(layer["title"], layer)["marks"], *layer["marks"]]
            by_place = {
                (m["station_id"], m["latitude"], m["longitude"], m["station_id"] or m["label"]): m
                for m in marks
            }
            merged[layer["title"]] = layer | {"marks": list(by_place.values())[-MOST_MARKERS:]}
    return result_layers(list(merged.values()), is_shown=False)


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
