import os
import zipfile
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from gmdb.archive import dumps, stored_files


class Command(BaseCommand):
    help = "Write the database and every stored file into one zip. The site may go on running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="a new file")

    def handle(self, *args: Any, **options: Any) -> None:
        path = options["file"]
        if path.exists():
            raise CommandError(f"{path} exists already.")
        partial = path.with_name(f"{path.name}.partial")
        try:
            # It holds password hashes and embargoed records.
            with open(
                partial, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)
            ) as file:
                with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                    with dumps.one_moment():
                        dumps.write_tables(archive, dumps.all_tables())
                        names = stored_files.referenced()
                    unsound = [name for name in names if stored_files.problem_with(name)]
                    dumps.write_files(archive, names.keys() - unsound)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        except (OSError, dumps.DumpError) as error:
            partial.unlink(missing_ok=True)
            raise CommandError(f"No backup was made: {error}") from error
        self.stdout.write(f"{path} holds the database and {len(names) - len(unsound)} files.")
        if unsound:
            raise CommandError(
                f"It lacks {len(unsound)} files that are missing or damaged; see `gmdb verify`."
            )
