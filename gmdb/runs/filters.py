import django_filters as filters
from django.db.models import QuerySet

from gmdb.catalog.models import Event
from gmdb.runs.models import RunInput, State
from gmdb.runs.registry import all_analyses


class RunFilter(filters.FilterSet):
    analysis = filters.ChoiceFilter(
        choices=lambda: [(found.name, found.name) for found in all_analyses()],
        label="Analysis",
        empty_label="any",
    )
    event = filters.CharFilter(label="Event id", method="_of_event")
    state = filters.ChoiceFilter(choices=State.choices, label="State", empty_label="any")
    history = filters.ChoiceFilter(
        choices=[("current", "current"), ("stale", "out of date"), ("superseded", "superseded")],
        label="History",
        empty_label="any",
        method="_by_history",
    )

    def _of_event(self, runs: QuerySet, name: str, code: str) -> QuerySet:
        return runs.filter(
            pk__in=RunInput.objects.filter(event__in=Event.objects.known_as(code)).values("run")
        )

    def _by_history(self, runs: QuerySet, name: str, which: str) -> QuerySet:
        runs = runs.filter(superseded_by__isnull=which != "superseded")
        return runs.exclude(stale_reasons=[]) if which == "stale" else runs
