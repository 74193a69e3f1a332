"""What the maps show, as data for map.js."""

from collections.abc import Iterable, Sequence
from typing import Any
from urllib.parse import quote

from django.conf import settings
from django.db.models import F, QuerySet
from django.urls import reverse

from analysis.geometry.distances import destination
from analysis.units import STANDARD_GRAVITY_M_S2
from gmdb.catalog.models import Event, Station
from gmdb.runs.models import Run
from gmdb.runs.results import PALETTE
from gmdb.web.templatetags.gmdb_tags import number

MOST_MARKERS = 2000


def map_data(
    events: Iterable[dict[str, Any]],
    stations: Iterable[dict[str, Any]],
    outlines: Any = (),
    layers: Sequence[dict[str, Any]] = (),
) -> dict[str, Any] | None:
    """Of markers. None when nothing has a place."""
    markers, triangles = (
        [marker for marker in kind if marker["lat"] is not None] for kind in (events, stations)
    )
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


def event_markers(events: QuerySet[Event]) -> list[dict[str, Any]]:
    """Of the largest. Thousands are drawn, so no model is made and no address reversed for each."""
    largest, root = (
        events.exclude(latitude=None).order_by(F("magnitude").desc(nulls_last=True), "pk"),
        reverse("events"),
    )
    return [
        {
            "lat": latitude,
            "lon": longitude,
            "magnitude": magnitude,
            "label": code
            + " (simulated)" * is_simulated
            + ("" if magnitude is None else f", M {magnitude:.1f}"),
            "url": f"{root}{quote(code)}/",
        }
        for code, latitude, longitude, magnitude, is_simulated in largest.values_list(
            "code", "latitude", "longitude", "magnitude", "is_simulated"
        )[:MOST_MARKERS]
    ]


def station_markers(stations: QuerySet[Station]) -> list[dict[str, Any]]:
    rows, root = (
        stations.exclude(latitude=None).values_list(
            "pk", "network__code", "code", "latitude", "longitude"
        ),
        reverse("stations"),
    )
    return [
        {
            "lat": latitude,
            "lon": longitude,
            "label": f"{network}.{code}" if network else code,
            "url": f"{root}{pk}/",
        }
        for pk, network, code, latitude, longitude in rows[:MOST_MARKERS]
    ]
