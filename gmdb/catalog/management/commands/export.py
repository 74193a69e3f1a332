from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from analysis.intensity.settings import STANDARD_DAMPING
from gmdb.catalog import exports
from gmdb.catalog.filters import SelectionError, clean_selection, select_recordings
from gmdb.catalog.models import Event, Measurement, Station
from gmdb.formats.columns import COMPONENTS


def _periods(text: str) -> list[float]:
    return [float(period) for period in text.split(",")]


class Command(BaseCommand):
    help = "Write the flatfile, the events or the stations as CSV."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("table", choices=["flatfile", "events", "stations"])
        parser.add_argument(
            "--event", action="append", default=[], metavar="ID", help="only this event; repeatable"
        )
        parser.add_argument("-o", "--output", metavar="FILE", help="instead of standard output")
        parser.add_argument(
            "--component",
            type=str.lower,
            choices=COMPONENTS,
            default="",
            help="only this component; by default RotD50, or the nearest that a row has",
        )
        parser.add_argument(
            "--quantity",
            choices=exports.SPECTRAL_COLUMNS,
            default="psa",
            help="of the spectral columns",
        )
        parser.add_argument("--damping", type=float, default=STANDARD_DAMPING, help="as a fraction")
        parser.add_argument(
            "--periods", type=_periods, default=(), metavar="T,T,...", help="by default all"
        )
        parser.add_argument(
            "--all-instruments", action="store_true", help="not only each station's preferred one"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            selection = clean_selection({"event": options["event"]})
        except SelectionError as error:
            raise CommandError(error) from error
        recordings = select_recordings(selection)
        if options["table"] == "events":
            lines = exports.events_csv(
                Event.objects.known_as(*selection["event"]) if selection else Event.objects.all()
            )
        elif options["table"] == "stations":
            stations = Station.objects.all()
            lines = exports.stations_csv(
                stations.filter(pk__in=recordings.values("station")) if selection else stations
            )
        else:
            self._check_damping(recordings, options["damping"])
            chosen = exports.FlatfileOptions(
                *(
                    options[name]
                    for name in ("component", "quantity", "damping", "periods", "all_instruments")
                )
            )
            lines = exports.flatfile_csv(recordings, chosen)

        if options["output"] in (None, "-"):
            for line in lines:
                self.stdout.write(line)
            return
        try:
            with open(options["output"], "w", encoding="utf-8", newline="") as file:
                file.writelines(lines)
        except OSError as error:
            raise CommandError(f"Cannot write {options['output']}: {error.strerror}.") from error

    def _check_damping(self, recordings: Any, damping: float) -> None:
        if damping == STANDARD_DAMPING:
            return
        current = Measurement.objects.filter(recording__in=recordings, is_current=True)
        if not any(
            damping in found for found in current.values_list("dampings", flat=True).distinct()
        ):
            raise CommandError(
                f"No spectrum has a damping of {damping:g}. Compute them with: "
                f"gmdb analyze process --set extra_dampings={damping:g}"
            )
