from django.db.models import F
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from gmdb.catalog.models import Event, Recording, Station
from gmdb.runs.models import Run, State
from gmdb.web.maps import MOST_MARKERS, latest_layers, map_data, station_marker
from gmdb.web.tables import EventTable, RunTable

_RECENT = 6


def home(request: HttpRequest) -> HttpResponse:
    located = Event.objects.exclude(latitude=None).order_by(F("magnitude").desc(nulls_last=True))
    stations = Station.objects.exclude(latitude=None).select_related("network")
    recorded = Event.objects.filter(pk__in=Recording.objects.values("event")).order_by(
        F("time").desc(nulls_last=True)
    )
    results = Run.objects.filter(superseded_by=None, state=State.SUCCEEDED)
    context = {
        "counts": {
            "events": Event.objects.count(),
            "stations": Station.objects.count(),
            "recordings": Recording.objects.count(),
            "runs": Run.objects.count(),
        },
        "map": map_data(
            located[:MOST_MARKERS],
            map(station_marker, stations[:MOST_MARKERS]),
            layers=latest_layers(results),
        ),
        "most_markers": MOST_MARKERS,
        "events": EventTable.rows_of(recorded)[:_RECENT],
        "runs": RunTable.rows_of(results)[:_RECENT],
    }
    return render(request, "home.html", context)
