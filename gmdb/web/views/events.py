from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render

from gmdb.catalog import exports
from gmdb.catalog.beachball import beachball_svg
from gmdb.catalog.filters import EventFilter
from gmdb.catalog.models import Event, FocalMechanism, Recording
from gmdb.methods import named_models
from gmdb.runs.models import Run
from gmdb.runs.registry import all_analyses
from gmdb.web.event_charts import motion_against_distance
from gmdb.web.maps import MOST_MARKERS, map_data, recording_marker
from gmdb.web.tables import EventTable, RecordingTable, RunTable
from gmdb.web.views.lists import FilteredList, csv_download, filtered, paged

_MOST_RUNS = 20
_USUAL_MODEL = "BSSA14"


class EventList(FilteredList):
    queryset = Event.objects.all()
    table_class, filterset_class = EventTable, EventFilter
    extra_context = {"title": "Events", "download": "events-csv"}


def events_csv(request: HttpRequest) -> HttpResponseBase:
    return csv_download(
        exports.events_csv(filtered(request, EventFilter, Event.objects.all())), "events.csv"
    )


def event(request: HttpRequest, code: str) -> HttpResponse:
    if "\0" in code:  # PostgreSQL cannot even be asked
        raise Http404
    found = get_object_or_404(
        Event.objects.known_as(code).prefetch_related("mechanisms", "aliases", "magnitudes")
    )
    if found.code != code:
        return redirect(found)
    preferred = list(
        RecordingTable.rows_of(found.recordings.filter(is_preferred=True))[:MOST_MARKERS]
    )
    rupture = getattr(found, "rupture", None)
    runs = Run.objects.filter(pk__in=found.run_inputs.values("run"), superseded_by=None)
    bases = {recording.distance_basis for recording in preferred} - {""}
    names = named_models.model_names(with_simulated=found.is_simulated)
    name = request.GET["model"] if request.GET.get("model") in names else _USUAL_MODEL
    model = named_models.model_of(named_models.model_input(name))
    context = {
        "event": found,
        "rupture": rupture,
        "distance_bases": sorted(Recording.DistanceBasis(basis).label for basis in bases),
        "map": map_data(
            [found], map(recording_marker, preferred), rupture.outlines if rupture else ()
        ),
        "figures": motion_against_distance(found, preferred, model),
        "models": names,
        "model": model,
        "recordings": paged(
            request,
            RecordingTable,
            found.recordings.all(),
            exclude=("event", "magnitude"),
            order_by="rjb_km",
        ),
        "runs": RunTable.rows_of(runs)[:_MOST_RUNS],
        "analyses": [
            analysis for analysis in all_analyses() if preferred and analysis.event_count == 1
        ],
    }
    return render(request, "event.html", context)


def beachball(request: HttpRequest, pk: int) -> HttpResponse:
    plane = get_object_or_404(FocalMechanism, pk=pk).plane
    if plane is None:
        raise Http404("This mechanism has no nodal planes.")
    return HttpResponse(beachball_svg(plane), content_type="image/svg+xml")
