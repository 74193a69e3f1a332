from typing import Any

from django.core.exceptions import BadRequest
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.gzip import gzip_page

from gmdb.catalog import exports
from gmdb.catalog.filters import RecordingFilter
from gmdb.catalog.models import Measurement, Recording
from gmdb.formats.columns import COMPONENTS, MEASURE_COLUMNS, S_WAVE_COLUMNS
from gmdb.runs import staleness
from gmdb.web import charts
from gmdb.web.tables import RecordingTable
from gmdb.web.traces import FRAMES, QUANTITIES, processed_traces, raw_traces
from gmdb.web.views.lists import FilteredList, csv_download, filtered

_HEADINGS = {
    "pga_g": "PGA, g",
    "pgv_cm_s": "PGV, cm/s",
    "pgd_cm": "PGD, cm",
    "arias_m_s": "Arias, m/s",
    "cav_m_s": "CAV, m/s",
    "d5_75_s": "D5–75, s",
    "d5_95_s": "D5–95, s",
    "shortest_usable_period_s": "Usable from, s",
    "longest_usable_period_s": "Usable to, s",
}


class RecordingList(FilteredList):
    queryset = Recording.objects.all()
    table_class, filterset_class = RecordingTable, RecordingFilter
    extra_context = {"title": "Recordings", "download": "flatfile", "download_label": "Flatfile"}


def flatfile(request: HttpRequest) -> HttpResponseBase:
    component = request.GET.get("component", "").lower()
    if component and component not in COMPONENTS:
        raise BadRequest(f"component must be one of: {', '.join(COMPONENTS)}.")
    recordings = filtered(request, RecordingFilter, Recording.objects.all())
    options = exports.FlatfileOptions(component, all_instruments="recording" in request.GET)
    return csv_download(exports.flatfile_csv(recordings, options), "flatfile.csv")


def recording(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(Recording.objects.select_related("event", "station__network"), pk=pk)
    processing = found.processing
    order = list(COMPONENTS)
    measurements = sorted(
        found.measurements.filter(is_current=True),
        key=lambda m: (m.provenance, order.index(m.component)),
    )
    measured = {m.component for m in measurements if m.processing_id}
    context = {
        "recording": found,
        "processing": processing,
        "stale": staleness.reasons(staleness.changes_since(processing.run, [found.pk]))
        if processing
        else [],
        "segments": found.segments.select_related("waveform"),
        "frames": [
            frame
            for frame, names in FRAMES.items()
            if measured and (frame == "recorded" or names[0] in measured)
        ],
        "measures": _measures_table(measurements),
        "sources": sorted({m.source for m in measurements if m.source}),
        "figures": charts.response_spectra(measurements)
        + charts.fourier_spectra(measurements, processing),
        "others": Recording.objects.filter(event=found.event, station=found.station).exclude(pk=pk),
        "history": found.processings.filter(is_current=False)
        .order_by("-pk")
        .only("run", "created_at", "recording"),
    }
    return render(request, "recording.html", context)


def _measures_table(measurements: list[Measurement]) -> dict[str, Any]:
    shown = [
        c
        for c in MEASURE_COLUMNS + S_WAVE_COLUMNS
        if any(getattr(m, c.field) is not None for m in measurements)
    ]
    rows = [
        (
            charts.component_label(m),
            [None if (v := getattr(m, c.field)) is None else v / c.scale for c in shown],
        )
        for m in measurements
    ]
    return {
        "columns": [(_HEADINGS.get(column.name, column.name), column.help) for column in shown],
        "rows": rows,
    }


@gzip_page
def traces(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(Recording, pk=pk)
    quantity, frame = (
        request.GET.get("quantity", "acceleration"),
        request.GET.get("frame", "recorded"),
    )
    processing = found.processing
    if quantity == "raw" and found.segments.exists():
        return JsonResponse(raw_traces(found, processing))
    if quantity in QUANTITIES and frame in FRAMES and processing and processing.traces:
        return JsonResponse(processed_traces(found, processing, quantity, frame))
    raise Http404("This recording has no such traces.")
