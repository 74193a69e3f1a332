import signal
import subprocess
import sys
import threading
import time
from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.core.management.base import BaseCommand, CommandError
from django.db import connection

_MAX_UPLOAD_BYTES = 4 * 2**30
_STOP_WITHIN_S = 10
_RESTART_AFTER_S = 2


class _Companion:
    """A child process, started again if it dies."""

    def __init__(self, command: str) -> None:
        self.arguments = [sys.executable, "-m", "gmdb", command, "--lifeline"]
        self.stopping = threading.Event()
        self.process = self._start()
        threading.Thread(target=self._keep_alive, daemon=True).start()

    def _start(self) -> subprocess.Popen[bytes]:
        # In a session of its own, so that Ctrl-C reaches only this process, which then stops it.
        return subprocess.Popen(self.arguments, stdin=subprocess.PIPE, start_new_session=True)

    def _keep_alive(self) -> None:
        while not self.stopping.wait(_RESTART_AFTER_S):
            if self.process.poll() is not None:
                self.process = self._start()

    def stop(self) -> None:
        self.stopping.set()
        self.process.terminate()


class Command(BaseCommand):
    help = "Run the web server, a worker and the scheduler together."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000, help="default 8000")
        parser.add_argument(
            "--host", default="127.0.0.1", help="default 127.0.0.1; see GMDB_ALLOWED_HOSTS"
        )
        parser.add_argument("--web-only", action="store_true", help="start no worker or scheduler")

    def handle(self, *args: Any, **options: Any) -> None:
        from waitress import create_server

        from gmdb.wsgi import application

        host, port = options["host"], options["port"]
        try:
            server = create_server(
                application,
                host=host,
                port=port,
                threads=8,
                max_request_body_size=_MAX_UPLOAD_BYTES,
            )
        except (OSError, OverflowError, ValueError) as error:
            raise CommandError(
                f"Cannot listen on {host}:{port} ({error}). Try another --port."
            ) from error
        port = getattr(server, "effective_port", port)
        self.stdout.write(f"GMDB is at http://{host}:{port}/ (Ctrl-C stops it).")
        if not User.objects.exists():
            self.stdout.write(
                "To upload files and start analyses, create an account: gmdb adduser NAME"
            )
        self.stdout.flush()
        connection.close()

        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
        companions = [] if options["web_only"] else [_Companion("worker"), _Companion("scheduler")]
        try:
            server.run()
        finally:
            server.close()
            for companion in companions:
                companion.stop()
            # A worker first finishes the job in hand, and may outlive this process to do so.
            deadline = time.monotonic() + _STOP_WITHIN_S
            while time.monotonic() < deadline and any(c.process.poll() is None for c in companions):
                time.sleep(0.05)
