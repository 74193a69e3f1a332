from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render

from gmdb.catalog.filters import StationFilter
from gmdb.catalog.models import Event, Station
from gmdb.web.charts import site_terms
from gmdb.web.gathered_results import station_results
from gmdb.web.maps import event_markers, map_data, station_marker
from gmdb.web.tables import RecordingTable, StationTable
from gmdb.web.views.common import page_with_figures, recordings_for, runs_for
from gmdb.web.views.lists import list_context, paged

_FORMATS = {"csv": "CSV", "xlsx": "xlsx", "stationxml": "StationXML", "geojson": "GeoJSON"}


def stations(request: HttpRequest) -> HttpResponse:
    context = list_context(request, StationFilter, StationTable, Station.objects.all())
    return render(request, "list.html", context | {"title": "Stations", "formats": _FORMATS})


def station(request: HttpRequest, pk: int) -> HttpResponseBase:
    found = get_object_or_404(Station.objects.select_related("network"), pk=pk)
    recordings, runs = recordings_for(request).filter(station=found), runs_for(request)
    events, terms = Event.objects.filter(pk__in=recordings.values("event")), site_terms(found, runs)
    context = {
        "station": found,
        "map": None
        if found.latitude is None
        else map_data(event_markers(events), [station_marker(found)]),
        "site_terms": terms,
        "results": station_results(found, runs),
        "channels": found.channels.defer("response_xml"),
        "recordings": paged(request, RecordingTable, recordings),
    }
    return page_with_figures(request, "station.html", context, [figure for _, figure in terms])
