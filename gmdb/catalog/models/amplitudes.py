from django.db import models
from django.db.models import Q

from gmdb.catalog.models.fields import NameField
from gmdb.catalog.models.measurements import Measurement
from gmdb.catalog.models.recordings import Recording
from gmdb.catalog.models.tracked import Tracked


class BandAmplitudes(Tracked):
    """A recording's amplitudes by component, quantity and frequency in Hz (0 for no band).

    Measured ones are found again by their fingerprint. Reported ones supersede each other.
    """

    recording = models.ForeignKey(Recording, models.CASCADE, related_name="band_amplitudes")
    provenance = NameField(choices=Measurement.Provenance)
    source = NameField(blank=True, help_text="The table that reported them.")
    is_current = models.BooleanField(default=True)
    fingerprint = models.CharField(max_length=64, db_index=True)
    components = models.JSONField(default=dict)
    problem = models.TextField(blank=True, help_text="Why nothing could be measured.")

    class Meta:
        verbose_name_plural = "band amplitudes"
        constraints = [
            models.UniqueConstraint(
                fields=["recording"],
                condition=Q(provenance="reported", is_current=True),
                name="one_current_amplitude_report",
            ),
            models.UniqueConstraint(
                fields=["recording", "fingerprint"],
                condition=Q(provenance="measured"),
                name="amplitudes_measured_once",
            ),
        ]

    def __str__(self) -> str:
        return f"Amplitudes of {self.recording}, {self.provenance}"

    @property
    def is_tracked(self) -> bool:
        return self.provenance == Measurement.Provenance.REPORTED
