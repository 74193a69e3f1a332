import os
import sys
from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand

from gmdb.runs.lifeline import add_lifeline_argument, stop_with_parent


class Command(BaseCommand):
    help = "Run a Celery worker."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--concurrency", type=int, default=min(os.cpu_count() or 1, 4), help="jobs at once"
        )
        add_lifeline_argument(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        from gmdb.celery import app

        stop_with_parent(options)
        # Forking is missing on Windows, and unsafe on macOS once system frameworks are loaded.
        pool = "prefork" if sys.platform == "linux" else "solo"
        app.start(
            [
                *("--quiet", "worker", f"--pool={pool}", f"--concurrency={options['concurrency']}"),
                *("--without-mingle", "--without-gossip", "--without-heartbeat"),
            ]
        )
