"""What the runs have found of one station."""

from typing import Any

from django.db.models import QuerySet

from gmdb.catalog.models import Station
from gmdb.runs.models import Run, State
from gmdb.runs.registry import get_analysis


def runs_using(station: Station, runs: QuerySet[Run]) -> QuerySet[Run]:
    used = station.recordings.filter(run_inputs__left_out="").values("run_inputs__run")
    return runs.filter(pk__in=used, state=State.SUCCEEDED, superseded_by=None)


def station_results(station: Station, runs: QuerySet[Run]) -> list[dict[str, Any]]:
    """From each analysis whose product has ``stations``, its latest word on this one."""
    candidates = runs_using(station, runs).filter(product__has_key="stations")
    latest = dict(candidates.order_by("pk").values_list("analysis", "pk"))
    return [
        {
            "run": run,
            "title": get_analysis(run.analysis).title,
            "headline": found["headline"],
            "figures": [figure for figure in run.figures if figure["name"] in found["figures"]],
        }
        for run in Run.objects.filter(pk__in=latest.values())
        .defer("tables", "log")
        .order_by("analysis")
        if (found := run.product["stations"].get(str(station.pk)))
    ]
