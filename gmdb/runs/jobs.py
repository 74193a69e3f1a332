"""Claims, watches and recovers jobs, so that a lost message or worker only delays them."""

import logging
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import Any

from django.apps import apps
from django.db import DatabaseError, connection, transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from gmdb.runs.models import Job, State

MAX_ATTEMPTS = 3
HEARTBEAT_S = 10.0
LOST_AFTER = timedelta(seconds=90)
_PROGRESS_EVERY_S = 0.5

logger = logging.getLogger(__name__)
Listener = Callable[[float, str], None]


class Attempt:
    """One worker's hold on a job. Once the job is given to another, its writes do nothing."""

    def __init__(self, job: Job, listener: Listener | None) -> None:
        self.job, self.listener = job, listener
        self.lines: list[str] = []
        self._reported_at = 0.0

    @property
    def _row(self) -> QuerySet:
        jobs = type(self.job)._default_manager
        return jobs.filter(pk=self.job.pk, attempts=self.job.attempts, state=State.RUNNING)

    def report(self, fraction: float, message: str) -> None:
        self.lines.append(f"{timezone.now():%H:%M:%S} {message}")
        if self.listener:
            self.listener(fraction, message)
        if time.monotonic() - self._reported_at >= _PROGRESS_EVERY_S:
            self._reported_at = time.monotonic()
            self._row.update(progress=fraction, progress_message=message)

    def finish(self, error: str = "", **results: Any) -> bool:
        """Store the outcome; false if the job is no longer this attempt's."""
        state = State.FAILED if error else State.SUCCEEDED
        ending = {"progress": 1, "progress_message": "", "finished_at": timezone.now()}
        return bool(self._row.update(state=state, error=error, **ending, **results))

    @contextmanager
    def heartbeat(self) -> Iterator[None]:
        done = threading.Event()

        def beat() -> None:
            while not done.wait(HEARTBEAT_S):
                with suppress(DatabaseError):
                    self._row.update(heartbeat_at=timezone.now())
                connection.close()

        threading.Thread(target=beat, daemon=True).start()
        try:
            yield
        finally:
            done.set()


def run_now(job: Job, listener: Listener | None = None) -> None:
    """Do a queued job in this process; nothing happens if another has it or has done it."""
    now = timezone.now()
    queued = type(job)._default_manager.filter(pk=job.pk, state=State.QUEUED)
    claimed = queued.update(
        state=State.RUNNING, attempts=F("attempts") + 1, started_at=now, heartbeat_at=now
    )
    job.refresh_from_db()
    if not claimed:
        return
    attempt = Attempt(job, listener)
    try:
        with attempt.heartbeat():
            job.perform(attempt)
    except KeyboardInterrupt:
        attempt.finish("Interrupted.")
        raise
    except Exception as error:
        logger.exception("%s failed", job)
        attempt.finish(f"Unexpected error: {traceback.format_exception_only(error)[-1].strip()}")
    job.refresh_from_db()


def run_with_follow_ups(job: Job, listener: Listener | None = None) -> None:
    run_now(job, listener)
    for follow_up in job.follow_ups():
        run_with_follow_ups(follow_up, listener)


def enqueue(job: Job) -> None:
    """Wake a worker once the job is committed."""

    def send() -> None:
        from gmdb.runs.tasks import run_job

        try:
            run_job.delay(job._meta.label, job.pk)
        except Exception as error:  # each transport has its own exceptions
            logger.warning("%s stays queued until the broker is back: %s", job, error)

    transaction.on_commit(send)


def recover() -> None:
    """Requeue jobs whose worker fell silent, and announce again those that nobody took."""
    now = timezone.now()
    for model in apps.get_models():
        if not issubclass(model, Job):
            continue
        silent = model._default_manager.filter(heartbeat_at__lt=now - LOST_AFTER)
        lost = silent.filter(state=State.RUNNING)
        lost.filter(attempts__gte=MAX_ATTEMPTS).update(
            state=State.FAILED, finished_at=now, error=f"Its worker was lost {MAX_ATTEMPTS} times."
        )
        lost.update(state=State.QUEUED)
        for job in silent.filter(state=State.QUEUED).only("pk").order_by("pk"):
            silent.filter(pk=job.pk).update(heartbeat_at=now)
            enqueue(job)
