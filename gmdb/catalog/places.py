"""Boxes and circles on the globe, as conditions on rows with a latitude and a longitude."""

import math

from django.db.models import F, Q, QuerySet
from django.db.models.functions import Cos, Radians, Sin

from analysis.geometry.distances import wrap_longitude


def in_box(
    rows: QuerySet, south: float | None, north: float | None, west: float | None, east: float | None
) -> QuerySet:
    """It crosses the antimeridian when its west edge lies east of its east edge."""
    if (south, north) != (None, None):
        rows = rows.filter(
            latitude__range=(-90 if south is None else south, 90 if north is None else north)
        )
    if (west, east) == (None, None):
        return rows
    if west is not None and east is not None and east - west >= 360:
        return rows.exclude(longitude=None)
    west = -180 if west is None else west if abs(west) <= 180 else wrap_longitude(west)
    east = 180 if east is None else east if abs(east) <= 180 else wrap_longitude(east)
    after, before = Q(longitude__gte=west), Q(longitude__lte=east)
    return rows.filter(after & before if west <= east else after | before)


def in_ring(
    rows: QuerySet, latitude: float, longitude: float, least_deg: float, most_deg: float
) -> QuerySet:
    """By distance on a sphere."""
    most_deg, centre = min(most_deg, 180), math.radians(latitude)
    across = Cos(Radians("latitude")) * Cos(Radians(F("longitude") - longitude))
    cosine = math.sin(centre) * Sin(Radians("latitude")) + math.cos(centre) * across
    near = rows.filter(latitude__range=(latitude - most_deg, latitude + most_deg))
    limits = math.cos(math.radians(most_deg)) - 1e-15, math.cos(math.radians(least_deg)) + 1e-15
    return near.alias(cosine=cosine).filter(cosine__range=limits)
