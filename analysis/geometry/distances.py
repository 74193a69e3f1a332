"""Source-to-site distances and azimuths."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from analysis.arrays import Floats

# (longitude, latitude, depth_km), in GeoJSON's order.
Vertex = Sequence[float]
# Three vertices are a triangle and two a line: every rupture surface is cut into these.
Facet = Sequence[Vertex]


@dataclass(frozen=True)
class Path:
    """The geodesic from an epicentre to a site, on the WGS84 ellipsoid."""

    distance_km: float
    azimuth_deg: float
    back_azimuth_deg: float


def wrap_longitude(longitude: float) -> float:
    """The same meridian in [-180, 180]."""
    return longitude if -180 <= longitude <= 180 else round((longitude + 180) % 360 - 180, 10)


def wrap_azimuth(azimuth_deg: float) -> float:
    """The same direction in [0, 360)."""
    return azimuth_deg % 360 % 360  # a tiny negative angle rounds to 360 the first time


def angle_between_deg(first_deg: float, second_deg: float) -> float:
    return abs((first_deg - second_deg + 180) % 360 - 180)


@cache
def _wgs84() -> Any:
    from pyproj import Geod

    return Geod(ellps="WGS84")


def path_between(
    latitude: float, longitude: float, to_latitude: float, to_longitude: float
) -> Path:
    there_deg, back_deg, distance_m = _wgs84().inv(longitude, latitude, to_longitude, to_latitude)
    return Path(distance_m / 1000, wrap_azimuth(there_deg), wrap_azimuth(back_deg))


def destination(
    latitude: float, longitude: float, azimuth_deg: float, distance_km: float
) -> tuple[float, float]:
    """Latitude and longitude reached along a geodesic."""
    to_longitude, to_latitude, _ = _wgs84().fwd(longitude, latitude, azimuth_deg, distance_km * 1e3)
    return to_latitude, to_longitude


def azimuthal_gap_deg(azimuths_deg: Floats) -> float:
    """The widest sector with no station in it."""
    ordered = np.sort(np.mod(azimuths_deg, 360))
    return float(np.diff(ordered, append=ordered[0] + 360).max())


def rupture_distances_km(
    facets: Sequence[Facet], latitude: float, longitude: float
) -> tuple[float, float]:
    """Joyner-Boore and rupture distance of a site at the surface.

    Vertices are placed by their geodesic distance and azimuth from the site, which is exact
    for the nearest vertex at any range and across the antimeridian.
    """
    east_north: dict[tuple[float, float], tuple[float, float]] = {}
    for vertex_longitude, vertex_latitude in {(v[0], v[1]) for facet in facets for v in facet}:
        path = path_between(latitude, longitude, vertex_latitude, vertex_longitude)
        angle = math.radians(path.azimuth_deg)
        east_north[vertex_longitude, vertex_latitude] = (
            path.distance_km * math.sin(angle),
            path.distance_km * math.cos(angle),
        )
    triangles = np.array(
        [[(*east_north[v[0], v[1]], v[2]) for v in (*facet, facet[-1])[:3]] for facet in facets]
    )
    return _nearest_km(triangles * [1, 1, 0]), _nearest_km(triangles)


def _nearest_km(triangles: Floats) -> float:
    """Distance from the origin to the nearest point of ``[triangle, corner, xyz]``."""
    edges = np.roll(triangles, -1, axis=1) - triangles
    along = -(triangles * edges).sum(-1) / np.maximum((edges**2).sum(-1), 1e-30)
    to_edges = np.linalg.norm(triangles + np.clip(along, 0, 1)[..., None] * edges, axis=-1)

    normals = np.cross(edges[:, 0], edges[:, 1])
    sizes = np.linalg.norm(normals, axis=-1)
    sides = (np.cross(edges, -triangles) * normals[:, None]).sum(-1)
    facing = (sizes > 1e-6) & (sides >= 0).all(axis=1)
    to_faces = np.abs((triangles[facing, 0] * normals[facing]).sum(-1)) / sizes[facing]
    return float(min(to_edges.min(), to_faces.min(initial=np.inf)))
