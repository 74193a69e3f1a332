import secrets
from typing import Any

from django.db import models
from django.urls import reverse

from gmdb.runs.models import Job, Run


def new_code() -> str:
    return secrets.token_hex(6)


class Pin(Job):
    """Keeps a run for citation. Its job is to make the bundle, which then never changes."""

    run = models.OneToOneField(Run, models.PROTECT, related_name="pin")
    code = models.CharField(max_length=12, unique=True, default=new_code)
    bundle = models.FileField(max_length=200, blank=True)

    def __str__(self) -> str:
        return f"Pin {self.code}"

    def get_absolute_url(self) -> str:
        return reverse("pin", args=[self.code])

    def perform(self, attempt: Any) -> None:
        from gmdb.archive.bundles import make_bundle

        make_bundle(self, attempt)

    @property
    def sha256(self) -> str:
        return (self.bundle.name or "").rpartition("/")[2].partition(".")[0]
