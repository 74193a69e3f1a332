"""What the commands that start jobs share."""

from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand

from gmdb.runs import jobs
from gmdb.runs.models import Job


class JobCommand(BaseCommand):
    """Results go to standard output, and progress to standard error."""

    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--json", action="store_true", help="print one JSON document")
        parser.add_argument("--queue", action="store_true", help="leave the runs to a worker")

    def execute(self, *args: Any, **options: Any) -> Any:
        self.options = options
        return super().execute(*args, **options)

    def show_progress(self, fraction: float, message: str) -> None:
        if self.options["verbosity"]:
            self.stderr.write(f"[{fraction:4.0%}] {message}", style_func=str)

    def carry_out(self, job: Job) -> None:
        if self.options.get("queue"):
            jobs.enqueue(job)
        else:
            jobs.run_with_follow_ups(job, self.show_progress)
