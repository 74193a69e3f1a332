from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand

from gmdb.runs.lifeline import add_lifeline_argument, stop_with_parent


class Command(BaseCommand):
    help = "Run Celery beat, which recovers jobs whose message or worker was lost. Run only one."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_lifeline_argument(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        from gmdb.celery import app

        stop_with_parent(options)
        app.start(["--quiet", "beat"])
