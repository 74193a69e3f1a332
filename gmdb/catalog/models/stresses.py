from django.db import models

from gmdb.catalog.models.fields import NameField, position_constraints, within
from gmdb.catalog.models.tracked import Tracked


class StressIndicator(Tracked):
    """An entry of the World Stress Map: the direction of the greatest horizontal stress."""

    code = NameField("id", unique=True)
    latitude = models.FloatField()
    longitude = models.FloatField()
    azimuth_deg = models.FloatField()
    quality = NameField(blank=True, help_text="A is the best.")
    regime = NameField(blank=True)
    method = NameField(blank=True)
    depth_km = models.FloatField(null=True, blank=True)

    class Meta:
        indexes = [models.Index(fields=["latitude", "longitude"])]
        constraints = [*position_constraints(), within("azimuth_deg", 0, 180)]

    def __str__(self) -> str:
        return self.code
