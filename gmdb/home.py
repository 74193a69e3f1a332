"""Prepares GMDB_HOME and the database on first use, safely when several processes start."""

import os
import secrets
from pathlib import Path

from django.conf import settings
from filelock import FileLock

_MIGRATION_LOCK_ID = 0x676D6401


def create_folders() -> None:
    settings.GMDB_HOME.mkdir(mode=0o700, parents=True, exist_ok=True)
    (settings.GMDB_HOME / "queue").mkdir(exist_ok=True)


def stored_secret_key(home: Path) -> str:
    """The installation's key, generated once and readable by its owner alone."""
    path = home / "secret_key"
    if not path.exists():
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        with FileLock(home / "secret_key.lock"):
            if not path.exists():
                draft = path.with_suffix(".draft")
                with open(
                    draft, "w", opener=lambda name, flags: os.open(name, flags, 0o600)
                ) as file:
                    file.write(secrets.token_urlsafe(50))
                draft.replace(path)
    return path.read_text().strip()


def migrate_if_needed() -> None:
    from django.core.management import call_command
    from django.db import connection
    from django.db.migrations.executor import MigrationExecutor

    with FileLock(settings.GMDB_HOME / "migrate.lock"):
        executor = MigrationExecutor(connection)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            if connection.vendor == "postgresql":  # other machines do not share the file lock
                with connection.cursor() as cursor:
                    cursor.execute("SELECT pg_advisory_lock(%s)", [_MIGRATION_LOCK_ID])
            call_command("migrate", interactive=False, verbosity=0)
        connection.close()
