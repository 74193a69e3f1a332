"""Keeps each recording's distances and azimuths in step with its event and station."""

import math
from collections.abc import Iterable

from analysis.geometry.distances import path_between, rupture_distances_km, wrap_azimuth
from gmdb.catalog.models import Channel, Recording

GEOMETRY_FIELDS = (
    "repi_km",
    "rhyp_km",
    "rjb_km",
    "rrup_km",
    "azimuth_deg",
    "back_azimuth_deg",
    "rx_km",
    "ry0_km",
)
_LOCATED_FIELDS = (*GEOMETRY_FIELDS, "distance_basis", "sensor_depth_m")


def locate(recording: Recording, has_channels: bool = True) -> None:
    """Set the geometry, without saving.

    A table's row keeps the distances that were published with it. For a recording with
    samples they only fill what cannot be computed. ``has_channels=False`` saves a query.
    """
    event, station, reported = recording.event, recording.station, recording.reported_geometry
    channel = _channel_in_force(recording) if has_channels else None
    site = channel if channel and channel.latitude is not None else station
    recording.sensor_depth_m = channel.depth_m if channel else reported.get("sensor_depth_m")

    values: dict[str, float] = {}
    basis = ""
    if site.latitude is not None and site.longitude is not None:
        if event.latitude is not None and event.longitude is not None:
            path = path_between(event.latitude, event.longitude, site.latitude, site.longitude)
            values["repi_km"], values["azimuth_deg"] = path.distance_km, path.azimuth_deg
            values["back_azimuth_deg"] = path.back_azimuth_deg
        if rupture := getattr(event, "rupture", None):
            distances = rupture_distances_km(rupture.facets, site.latitude, site.longitude)
            values["rjb_km"], values["rrup_km"] = distances
            basis = (
                Recording.DistanceBasis.PLANE
                if rupture.has_depths
                else Recording.DistanceBasis.TRACE
            )
    if reported and recording.pk and recording.segments.exists():
        computed = (
            {*values, "rhyp_km"}
            if "repi_km" in values and event.depth_km is not None
            else {*values}
        )
        reported = {name: value for name, value in reported.items() if name not in computed}
    values |= {
        name: wrap_azimuth(v) if name.endswith("_deg") else v for name, v in reported.items()
    }
    if "repi_km" in values and event.depth_km is not None:
        height_km = ((station.elevation_m or 0) - (recording.sensor_depth_m or 0)) / 1000
        values.setdefault("rhyp_km", math.hypot(values["repi_km"], event.depth_km + height_km))
    if {"rjb_km", "rrup_km"} & reported.keys():
        basis = Recording.DistanceBasis.REPORTED
    elif not basis and {"repi_km", "rhyp_km"} & values.keys():
        basis = Recording.DistanceBasis.POINT
        values |= {
            to: values[of]
            for to, of in (("rjb_km", "repi_km"), ("rrup_km", "rhyp_km"))
            if of in values
        }
    for name in GEOMETRY_FIELDS:
        setattr(recording, name, values.get(name))
    recording.distance_basis = basis


def relocate(recordings: Iterable[Recording]) -> None:
    """Recompute and store the geometry of those recordings for which it has changed."""
    changed = []
    for recording in recordings:
        before = [getattr(recording, name) for name in _LOCATED_FIELDS]
        locate(recording)
        if before != [getattr(recording, name) for name in _LOCATED_FIELDS]:
            changed.append(recording)
    Recording.objects.bulk_update(changed, _LOCATED_FIELDS, batch_size=200)


def _channel_in_force(recording: Recording) -> Channel | None:
    time = recording.event.time
    if not recording.instrument or time is None:
        return None
    channels = recording.station.channels.defer("response_xml").filter(
        location=recording.location, code__startswith=recording.instrument
    )
    return next((channel for channel in channels if channel.is_in_force(time)), None)
