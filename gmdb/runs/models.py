import shlex
from collections.abc import Iterable
from typing import Any

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import timezone

from gmdb.catalog.models import Event, Recording
from gmdb.catalog.models.fields import NameField, within


class State(models.TextChoices):
    QUEUED = "queued", "queued"
    RUNNING = "running", "running"
    SUCCEEDED = "succeeded", "succeeded"
    FAILED = "failed", "failed"


class Job(models.Model):
    """Work for a worker. The database holds its state; the broker only says when to look."""

    state = NameField(choices=State, default=State.QUEUED, db_index=True)
    error = models.TextField(blank=True)
    progress = models.FloatField(default=0)
    progress_message = NameField(blank=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    created_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+"
    )
    created_at = models.DateTimeField(default=timezone.now)
    started_at = models.DateTimeField(null=True, blank=True)
    heartbeat_at = models.DateTimeField(default=timezone.now)
    finished_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        abstract = True
        ordering = ["-pk"]
        constraints = [within("progress", 0, 1)]

    @property
    def is_finished(self) -> bool:
        return self.state in (State.SUCCEEDED, State.FAILED)

    def perform(self, attempt: Any) -> None:
        """Do the work and end with ``attempt.finish``. Doing it twice must do no harm."""
        raise NotImplementedError

    def follow_ups(self) -> Iterable["Job"]:
        """The jobs that this one has called for, and that are still queued."""
        return ()


class Run(Job):
    analysis = NameField(db_index=True)
    version = models.PositiveIntegerField()
    parameters = models.JSONField()
    selection = models.JSONField()
    seed = models.BigIntegerField(default=0)
    signature = models.CharField(
        max_length=64, db_index=True, help_text="Equal for runs that ask the same question."
    )
    superseded_by = models.ForeignKey(
        "self", models.SET_NULL, null=True, blank=True, related_name="supersedes"
    )
    triggered_by = models.ForeignKey(
        "self", models.SET_NULL, null=True, blank=True, related_name="triggered"
    )
    software = models.JSONField(default=dict)
    log = models.TextField(blank=True)
    headline = NameField(blank=True)
    # The summary is a list, because PostgreSQL does not keep the order of JSON keys.
    summary = models.JSONField(default=list)
    notes = models.JSONField(default=list)
    tables = models.JSONField(default=list)
    figures = models.JSONField(default=list)
    layers = models.JSONField(default=list)
    attachments = models.JSONField(default=list)
    product = models.JSONField(default=dict, help_text="What other analyses and pages read of it.")

    def __str__(self) -> str:
        return f"Run {self.pk} ({self.analysis})"

    def get_absolute_url(self) -> str:
        return reverse("run", args=[self.pk])

    def perform(self, attempt: Any) -> None:
        from gmdb.runs.execution import execute

        execute(self, attempt)

    def follow_ups(self) -> Iterable[Job]:
        return self.triggered.filter(state=State.QUEUED).order_by("pk")

    @property
    def scope(self) -> str:
        """The selection in a few words."""
        parts = [
            ", ".join(self.selection[name])
            for name in ("event", "station")
            if name in self.selection
        ]
        if "recording" in self.selection and not parts:
            parts.append(f"{len(self.selection['recording'])} recordings")
        others = self.selection.keys() - {"event", "station", "recording"}
        return (
            "; ".join(parts + [f"{name} {self.selection[name]}" for name in sorted(others)])
            or "whole catalog"
        )

    def command(self, settings: dict[str, Any]) -> str:
        """The command line that repeats the run, given the parameters that need stating."""
        words = ["gmdb", "analyze", self.analysis]
        for name, value in self.selection.items():
            if name in ("event", "station"):
                words += [word for item in value for word in (f"--{name}", item)]
            else:
                words += ["--where", f"{name}={_as_text(value)}"]
        for name, value in settings.items():
            words += ["--set", f"{name}={_as_text(value)}"]
        return shlex.join(words + ["--seed", str(self.seed)] * bool(self.seed))


def _as_text(value: Any) -> str:
    return (
        ",".join(map(str, value))
        if isinstance(value, list)
        else ""
        if value is None
        else str(value)
    )


def fact(summary: list[dict[str, Any]], key: str) -> Any:
    """A value from a run's stored summary; None if it has none."""
    return next((entry["value"] for entry in summary if entry["key"] == key), None)


class RunInput(models.Model):
    """One thing that a run considered: what it read of it, or why it left it out."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="inputs")
    key = NameField()
    label = NameField()
    event = models.ForeignKey(Event, models.SET_NULL, null=True, related_name="run_inputs")
    recording = models.ForeignKey(Recording, models.SET_NULL, null=True, related_name="run_inputs")
    depends_on = models.ForeignKey(Run, models.SET_NULL, null=True, related_name="dependent_inputs")
    fingerprint = models.JSONField(help_text="A digest for each aspect that was read.")
    left_out = models.TextField(blank=True, help_text="The reason; empty if it was used.")

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["run", "key"], name="one_input_a_key")]

    def __str__(self) -> str:
        return self.label
