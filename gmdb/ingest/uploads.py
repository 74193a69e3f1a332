"""Files sent through the site: stored at once, ingested by a worker."""

import tempfile
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from django.db import transaction

from gmdb.catalog import storage
from gmdb.formats.contents import ReadOptions
from gmdb.ingest.models import Upload
from gmdb.ingest.pipeline import ingest
from gmdb.runs import jobs


def accept_upload(files: Iterable[Any], options: ReadOptions, user: Any) -> Upload:
    stored = [[file.name, storage.store_original(file)] for file in files]
    upload = Upload.objects.create(files=stored, options=asdict(options), created_by=user)
    jobs.enqueue(upload)
    return upload


def ingest_upload(upload: Upload, attempt: jobs.Attempt) -> None:
    with tempfile.TemporaryDirectory(prefix="gmdb-") as folder:
        paths = [
            (name, storage.copy_out(stored_name, Path(folder) / str(number)))
            for number, (name, stored_name) in enumerate(upload.files)
        ]
        outcome = ingest(
            paths, ReadOptions(**upload.options), user=upload.created_by, report=attempt.report
        )
    with transaction.atomic():
        upload.runs.add(*outcome.runs)
        attempt.finish(report=[asdict(entry) for entry in outcome.files])
        for run in outcome.runs:
            jobs.enqueue(run)
