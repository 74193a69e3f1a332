import sys
from argparse import ArgumentParser
from typing import Any

from django import forms
from django.core.management.base import BaseCommand, CommandError

from gmdb.catalog.filters import SelectionError, clean_selection, select_events, select_recordings
from gmdb.catalog.models import Event, Station
from gmdb.exports import products
from gmdb.runs.registry import LaunchError
from gmdb.runs.terminal import add_selection_arguments, selection_of


class Command(BaseCommand):
    help = "Write the flatfile, the events, the stations or a zip of waveforms."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("table", choices=products.FORMATS)
        add_selection_arguments(parser)
        parser.add_argument("-o", "--output", metavar="FILE", help="instead of standard output")
        formats = "; ".join(
            f"{name}: {', '.join(found)}" for name, found in products.FORMATS.items()
        )
        parser.add_argument(
            "--format",
            type=str.lower,
            default="",
            help=f"by default the file's suffix, or the first of {formats}",
        )
        for name, field in products.OptionsForm.base_fields.items():
            details: dict[str, Any] = {"type": str.lower}
            if isinstance(field, forms.BooleanField):
                details = {"action": "store_true"}
            elif choices := getattr(field, "choices", None):
                details["choices"] = [value for value, _ in choices if value]
            parser.add_argument(f"--{name.replace('_', '-')}", help=str(field.help_text), **details)

    def handle(self, *args: Any, **options: Any) -> None:
        product, path = options["table"], options["output"]
        suffix = (path or "").rpartition(".")[2].lower()
        suffix = (
            {"events": "quakeml", "stations": "stationxml"}.get(product, "")
            if suffix == "xml"
            else suffix
        )
        try:
            selection = clean_selection(selection_of(options))
            rows: Any = select_recordings(selection)
            if product == "events":
                rows = select_events(selection) if selection else Event.objects.all()
            elif product == "stations" and not selection.keys() - {"station"}:
                rows = (
                    Station.objects.known_as(*selection["station"])
                    if selection
                    else Station.objects.all()
                )
            file_format = options["format"] or suffix * (suffix in products.FORMATS[product])
            made = products.export(product, rows, file_format, options)
        except (SelectionError, LaunchError) as error:
            raise CommandError(error) from error
        if path in (None, "-"):
            self._to_standard_output(made)
            return
        try:
            with open(path, "wb") as file:
                file.writelines(made.content)
        except OSError as error:
            raise CommandError(f"Cannot write {path}: {error.strerror}.") from error

    def _to_standard_output(self, made: products.Export) -> None:
        if not made.name.endswith((".zip", ".xlsx")):
            for block in made.content:
                self.stdout.write(block.decode(), ending="")
        elif sys.stdout.isatty():
            raise CommandError(f"This is no text; add -o {made.name}.")
        else:
            sys.stdout.buffer.writelines(made.content)
