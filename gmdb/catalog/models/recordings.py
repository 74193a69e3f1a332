from typing import TYPE_CHECKING, Any

from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from analysis.geometry.travel_times import TELESEISMIC_KM
from gmdb.catalog.models.events import Event
from gmdb.catalog.models.fields import NameField, span_constraints, within
from gmdb.catalog.models.stations import Station
from gmdb.catalog.models.waveforms import Segment
from gmdb.formats import receiver_functions

if TYPE_CHECKING:
    from gmdb.catalog.models.measurements import Processing


class Quality(models.TextChoices):
    PASSED = "passed", "passed"
    FLAGGED = "flagged", "flagged"
    REJECTED = "rejected", "rejected"
    WAITING = "waiting", "waiting"
    PENDING = "pending", "pending"
    REPORTED = "reported", "reported"


class Review(models.TextChoices):
    UNREVIEWED = "unreviewed", "unreviewed"
    ACCEPTED = "accepted", "accepted"
    REJECTED = "rejected", "rejected"


class Recording(models.Model):
    """One event at one instrument. A row of a published table has no segments."""

    class DistanceBasis(models.TextChoices):
        PLANE = "plane", "to the fault plane"
        TRACE = "trace", "to the fault's trace, taken to reach the surface"
        POINT = "point", "to the hypocentre, since no rupture is known"
        REPORTED = "reported", "as reported"

    event = models.ForeignKey(Event, models.CASCADE, related_name="recordings")
    station = models.ForeignKey(Station, models.CASCADE, related_name="recordings")
    location = NameField(blank=True)
    instrument = NameField(blank=True, help_text="SEED's band and instrument letters, such as HN.")
    segments = models.ManyToManyField(Segment, blank=True, related_name="recordings")

    sensor_depth_m = models.FloatField(null=True, editable=False)
    repi_km = models.FloatField("Repi, km", null=True, editable=False, db_index=True)
    rhyp_km = models.FloatField("Rhyp, km", null=True, editable=False, db_index=True)
    rjb_km = models.FloatField("Rjb, km", null=True, editable=False, db_index=True)
    rrup_km = models.FloatField("Rrup, km", null=True, editable=False, db_index=True)
    azimuth_deg = models.FloatField(null=True, editable=False)
    back_azimuth_deg = models.FloatField(null=True, editable=False)
    rx_km = models.FloatField("Rx, km", null=True, editable=False)
    ry0_km = models.FloatField("Ry0, km", null=True, editable=False)
    distance_basis = NameField(choices=DistanceBasis, blank=True, editable=False)
    reported_geometry = models.JSONField(
        default=dict,
        blank=True,
        help_text="Distances and azimuths as a table gave them.",
    )

    reported_doubt = NameField(blank=True, help_text="Why the source of a table flagged this row.")

    p_time = models.DateTimeField(
        "P pick", null=True, blank=True, help_text="Overrules any file's pick."
    )
    s_time = models.DateTimeField("S pick", null=True, blank=True)
    s_window_s = models.FloatField(
        "S window, s",
        null=True,
        blank=True,
        help_text=(
            "Length of the direct S wave. With the S pick, it overrules the automatic window."
        ),
    )
    sks_start = models.DateTimeField(
        "SKS from", null=True, blank=True, help_text="Overrules the automatic window of splitting."
    )
    sks_end = models.DateTimeField("SKS to", null=True, blank=True)
    skks_start = models.DateTimeField("SKKS from", null=True, blank=True)
    skks_end = models.DateTimeField("SKKS to", null=True, blank=True)
    review = NameField(
        choices=Review, default=Review.UNREVIEWED, help_text="Overrules the automatic checks."
    )
    review_note = NameField(blank=True)

    quality = NameField(choices=Quality, default=Quality.REPORTED, editable=False, db_index=True)
    quality_note = models.TextField(blank=True, editable=False)
    is_preferred = models.BooleanField(default=False, editable=False)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["event", "station", "location", "instrument"],
                name="one_recording_an_instrument",
            ),
            models.UniqueConstraint(
                fields=["event", "station"],
                condition=Q(is_preferred=True),
                name="one_preferred_recording",
            ),
            *(within(f"{name}_km", 0) for name in ("repi", "rhyp", "rjb", "rrup")),
            within("s_window_s", 0.05, 1000),
            *span_constraints("sks_start", "sks_end"),
            *span_constraints("skks_start", "skks_end"),
            within("azimuth_deg", 0, 360),
            within("back_azimuth_deg", 0, 360),
            models.CheckConstraint(
                condition=Q(p_time=None) | Q(s_time=None) | Q(s_time__gt=F("p_time")),
                name="recording_s_after_p",
                violation_error_message="The S pick must come after the P pick.",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.event} at {self.label}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        from gmdb.catalog.geometry import locate

        locate(self)
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("recording", args=[self.pk])

    @property
    def label(self) -> str:
        """Station, location and instrument, as far as they are known."""
        return ".".join(filter(None, (str(self.station), self.location, self.instrument)))

    @property
    def is_receiver_function(self) -> bool:
        return self.instrument == receiver_functions.INSTRUMENT

    @property
    def is_teleseismic(self) -> bool:
        return self.is_receiver_function or (self.repi_km or 0) >= TELESEISMIC_KM

    @property
    def processing(self) -> "Processing | None":
        return self.processings.filter(is_current=True).first()

    def reason_to_leave_out(self, include_flagged: bool = False) -> str:
        """Why analyses should not use this recording; empty if they should."""
        if self.review == Review.REJECTED:
            return f"Rejected by a curator. {self.review_note}".strip()
        doubtful = self.quality == Quality.FLAGGED and not include_flagged
        if self.review != Review.ACCEPTED and (doubtful or self.quality == Quality.REJECTED):
            return f"{self.quality.capitalize()}: {self.quality_note}"
        return ""
