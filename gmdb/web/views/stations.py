from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render

from gmdb.catalog import exports
from gmdb.catalog.filters import StationFilter
from gmdb.catalog.models import Event, Station
from gmdb.runs.models import Run
from gmdb.web.charts import site_terms
from gmdb.web.maps import MOST_MARKERS, map_data, station_marker
from gmdb.web.station_results import station_results
from gmdb.web.tables import RecordingTable, StationTable
from gmdb.web.views.lists import FilteredList, csv_download, filtered, paged


class StationList(FilteredList):
    queryset = Station.objects.all()
    table_class, filterset_class = StationTable, StationFilter
    extra_context = {"title": "Stations", "download": "stations-csv"}


def stations_csv(request: HttpRequest) -> HttpResponseBase:
    return csv_download(
        exports.stations_csv(filtered(request, StationFilter, Station.objects.all())),
        "stations.csv",
    )


def station(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(Station.objects.select_related("network"), pk=pk)
    events = Event.objects.filter(pk__in=found.recordings.values("event"))[:MOST_MARKERS]
    context = {
        "station": found,
        "map": None if found.latitude is None else map_data(events, [station_marker(found)]),
        "site_terms": site_terms(found, Run.objects.all()),
        "results": station_results(found, Run.objects.all()),
        "channels": found.channels.defer("response_xml"),
        "recordings": paged(request, RecordingTable, found.recordings.all()),
    }
    return render(request, "station.html", context)
