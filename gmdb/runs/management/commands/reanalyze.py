from argparse import ArgumentParser
from typing import Any

from django.core.management.base import CommandError

from gmdb.runs import jobs, staleness
from gmdb.runs.documents import as_json
from gmdb.runs.models import State
from gmdb.runs.registry import LaunchError
from gmdb.runs.terminal import JobCommand

_MOST_REASONS = 5


class Command(JobCommand):
    help = "Recompute the results that no longer follow from the catalog."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--dry-run", action="store_true", help="only say what is stale, and why"
        )
        parser.add_argument("--json", action="store_true", help="print one JSON document")

    def handle(self, *args: Any, **options: Any) -> None:
        entries, refreshes = [], []
        for run, changes in staleness.stale_runs():
            entry: dict[str, Any] = {
                "run": run.pk,
                "analysis": run.analysis,
                "reasons": staleness.reasons(changes),
            }
            entry |= {"new_run": None, "error": None}
            entries.append(entry)
            if options["dry_run"]:
                continue
            try:
                refresh = staleness.create_refresh(run, changes)
            except LaunchError as error:
                entry["error"] = str(error)
                continue
            jobs.run_now(refresh, self.show_progress)
            refreshes.append(refresh)
            entry |= {
                "new_run": refresh.pk,
                "error": refresh.error if refresh.state == State.FAILED else None,
            }

        # Last, since most of them are stale results that have just been recomputed anyway.
        for follow_up in [job for refresh in refreshes for job in refresh.follow_ups()]:
            jobs.run_with_follow_ups(follow_up, self.show_progress)

        if options["json"]:
            self.stdout.write(as_json({"dry_run": options["dry_run"], "stale": entries}))
        else:
            self.stdout.write("\n".join(map(_text, entries)) or "Every result is up to date.")
        if failures := sum(entry["error"] is not None for entry in entries):
            raise CommandError(f"{failures} of {len(entries)} results could not be recomputed.")


def _text(entry: dict[str, Any]) -> str:
    outcome = f"was recomputed as run {entry['new_run']}" if entry["new_run"] else "is out of date"
    more = len(entry["reasons"]) - _MOST_REASONS
    details = entry["reasons"][:_MOST_REASONS] + [f"And {more} more."] * (more > 0)
    details += [f"Failed: {entry['error']}"] * bool(entry["error"])
    return "\n  ".join([f"Run {entry['run']} ({entry['analysis']}) {outcome}:", *details])
