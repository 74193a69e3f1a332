"""Who changed what in the catalog, and when."""

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import timezone

from gmdb.catalog.models.fields import NameField


class Change(models.Model):
    """One act: a saved form, a merge, an ingest of any size, or the reverting of another."""

    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+"
    )
    author = NameField(blank=True, help_text="The name, which outlives the account.")
    description = NameField()
    made_at = models.DateTimeField(default=timezone.now)
    reverts = models.ForeignKey("self", models.SET_NULL, null=True, related_name="reverted_by")

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Change {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("change", args=[self.pk])


class Edit(models.Model):
    """What a change did to one row, or the run of rows that it added at once.

    ``event_id`` and ``station_id`` say what the row is about. They are no foreign keys, since
    history outlives its subjects.
    """

    class Action(models.TextChoices):
        ADD = "add", "added"
        CHANGE = "change", "changed"
        DELETE = "delete", "deleted"
        LINK = "link", "given samples"
        UNLINK = "unlink", "parted from samples"

    change = models.ForeignKey(Change, models.CASCADE, related_name="edits")
    model = NameField()
    action = NameField(choices=Action)
    row_id = models.BigIntegerField()
    last_row_id = models.BigIntegerField()
    before = models.JSONField(default=dict)
    after = models.JSONField(default=dict)
    event_id = models.BigIntegerField(null=True, db_index=True)
    station_id = models.BigIntegerField(null=True, db_index=True)

    class Meta:
        ordering = ["pk"]
        indexes = [models.Index(fields=["model", "last_row_id"])]

    def __str__(self) -> str:
        return f"{self.model} {self.row_id} {self.get_action_display()}"
