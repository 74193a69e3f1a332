"""Real gmdb processes, each installation in a folder and a database of its own."""

import json
import os
import re
import signal
import subprocess
import sys
import time
import uuid
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import urlopen

import psycopg2
import redis

from tests import services

PASSWORD = "a passphrase for one test"


class Installation:
    def __init__(self, home, program=(sys.executable, services.ROOT / "manage.py"), **environment):
        inherited = {
            key: value
            for key, value in os.environ.items()
            if not key.startswith(("DJANGO_", "GMDB_", "PYTHONPATH"))
        }
        self.environment = (
            inherited
            | {
                "GMDB_HOME": str(home),
                "DATABASE_URL": "",
                "REDIS_URL": "",
                "OPENBLAS_NUM_THREADS": "1",
            }
            | environment
        )
        self.home, self.program, self.processes = home, program, []

    def start(self, *arguments, **options):
        command = [*map(str, (*self.program, *arguments))]
        self.processes.append(
            subprocess.Popen(
                command, env=self.environment, text=True, cwd=self.home.parent, **options
            )
        )
        return self.processes[-1]

    def run(self, *arguments, stdin="", status=0, **options):
        process = self.start(
            *arguments,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            **options,
        )
        output, errors = process.communicate(stdin, timeout=400)
        assert process.returncode == status, errors
        return output

    def json(self, *arguments, **options):
        return json.loads(self.run(*arguments, "--json", **options))

    def serve(self, *arguments):
        process = self.start(
            "serve", *arguments, "--host", "127.0.0.1", "--port", "0", stdout=subprocess.PIPE
        )
        return re.search(r"http://[\d.:]+", process.stdout.readline())[0]

    def stop(self):
        for process in self.processes:
            if process.poll() is None:
                kill(process)


@contextmanager
def installed_on_services(home):
    """With a PostgreSQL database and a Redis queue that are removed afterwards."""
    name, server = f"gmdb_test_{uuid.uuid4().hex}", psycopg2.connect(services.POSTGRES_URL)
    server.autocommit = True
    installation = Installation(
        home,
        DATABASE_URL=urlsplit(services.POSTGRES_URL)._replace(path=name).geturl(),
        REDIS_URL=services.REDIS_URL,
        GMDB_QUEUE=name,
    )
    with closing(server), server.cursor() as cursor:
        cursor.execute(f"CREATE DATABASE {name}")
        try:
            yield installation
        finally:
            installation.stop()
            cursor.execute(f"DROP DATABASE {name} WITH (FORCE)")
            broker = redis.from_url(services.REDIS_URL)
            for key in broker.scan_iter(f"*{name}*"):
                broker.delete(key)


def kill(process):
    """It and all its descendants, with no chance to tidy up."""

    def family(pid):
        with suppress(OSError):
            for children in Path(f"/proc/{pid}/task").glob("*/children"):
                for child in children.read_text().split():
                    yield from family(int(child))
        yield pid

    for pid in [*family(process.pid)][::-1]:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    process.wait()


def until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return value


def fetch(url):
    with urlopen(url, timeout=60) as response:
        return json.load(response)


def log_in(page, site, path):
    page.goto(f"{site}/login/?next={path}")
    page.get_by_label("Username").fill("ada")
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Log in").click()
