"""The files that the database refers to, and whether they are whole."""

from collections.abc import Iterator
from typing import Any

from django.core.files.storage import default_storage

from gmdb.archive.models import Pin
from gmdb.catalog import storage
from gmdb.catalog.models import Edit, Processing, Waveform
from gmdb.ingest.models import SourceFile, Upload
from gmdb.runs.models import Run


def referenced() -> dict[str, str]:
    """Each name in storage, with what needs it."""
    return dict(_references())


def _references() -> Iterator[tuple[str, str]]:
    deleted = Edit.objects.filter(
        action=Edit.Action.DELETE, model__in=["catalog.waveform", "ingest.sourcefile"]
    )
    for change_id, row in deleted.values_list("change", "before").iterator():
        yield storage.original_name(row["sha256"]), f"change {change_id}"
    for pk, files, report in Upload.objects.values_list("pk", "files", "report").iterator():
        held = [entry["held"]["file"] for entry in report if entry.get("held")]
        yield from ((name, f"upload {pk}") for name in [*held, *(name for _, name in files)])
    model: Any
    for model in (SourceFile, Waveform):
        for sha256, name in model.objects.values_list("sha256", "name").iterator():
            yield storage.original_name(sha256), name
    for pk, name in (
        Processing.objects.exclude(traces="").values_list("recording", "traces").iterator()
    ):
        yield name, f"the processed traces of recording {pk}"
    for pk, attachments in Run.objects.exclude(attachments=[]).values_list("pk", "attachments"):
        yield from ((attachment["file"], f"run {pk}") for attachment in attachments)
    for pin in Pin.objects.exclude(bundle=""):
        yield str(pin.bundle), str(pin)


def problem_with(name: str) -> str:
    try:
        with default_storage.open(name) as file:
            return "" if storage.is_named_by(name, storage.sha256_of(file)) else "damaged"
    except FileNotFoundError:
        return "missing"
