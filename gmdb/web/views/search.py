"""The search of recordings, and what can be done with a selection."""

from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.db.models import QuerySet
from django.db.models.functions import Coalesce
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from gmdb.catalog.filters import RecordingFilter, SelectionError, clean_selection
from gmdb.catalog.models import Event, Recording, Station
from gmdb.exports import products, tables
from gmdb.exports.responses import export_response, filtered, recordings_to_hand_out
from gmdb.runs.models import SavedSelection
from gmdb.runs.registry import all_analyses
from gmdb.runs.results import NEAREST_PLOTTED_KM, Axis, Figure, Series
from gmdb.web.maps import MOST_MARKERS, event_markers, map_data, station_markers
from gmdb.web.tables import RecordingTable
from gmdb.web.views.common import page_with_figures, recordings_for
from gmdb.web.views.lists import list_context, search_query

_MOST_POINTS_IN_FULL = 400
_MOST_NAME_CHARACTERS = 100


def search(request: HttpRequest) -> HttpResponseBase:
    context = list_context(request, RecordingFilter, RecordingTable, recordings_for(request))
    drawn = _drawn(context["selected"])
    figures = [_magnitude_against_distance(drawn)]
    events = Event.objects.filter(pk__in={0, *(row[0] for row in drawn)})
    stations = Station.objects.filter(pk__in={0, *(row[1] for row in drawn)})
    context |= {
        "map": map_data(event_markers(events), station_markers(stations)),
        "figures": figures,
        "is_sample": context["table"].paginator.count > len(drawn),
        "most_drawn": MOST_MARKERS,
        "analyses": all_analyses(),
        "selections": SavedSelection.objects.filter(owner=request.user.pk or 0),
    }
    return page_with_figures(request, "search.html", context, figures)


def _drawn(selected: QuerySet[Recording]) -> list[Any]:
    names = (
        "event",
        "station",
        Coalesce("rjb_km", "repi_km", "rrup_km", "rhyp_km"),
        "event__magnitude",
        "event__code",
        "station__code",
        "event__is_simulated",
    )
    return list(selected.order_by().values_list(*names)[:MOST_MARKERS])


def _magnitude_against_distance(drawn: list[Any]) -> Figure:
    known = [row for row in drawn if None not in row[2:4]]
    style: Any = "points" if len(known) <= _MOST_POINTS_IN_FULL else "cloud"
    series = [
        Series(
            label,
            [round(max(r[2], NEAREST_PLOTTED_KM), 2) for r in rows],
            [r[3] for r in rows],
            style,
            colour,
            [f"{r[4]} at {r[5]}" for r in rows],
        )
        for label, is_simulated, colour in (("Recordings", False, 0), ("Simulated", True, 4))
        if (rows := [row for row in known if row[6] == is_simulated])
    ]
    caption = f"Not drawn, for want of either: {len(drawn) - len(known)}." * (
        len(known) < len(drawn)
    )
    return Figure(
        "magnitudes",
        "Magnitude against distance",
        Axis("Rjb, or else another distance, km", log=True),
        Axis("Magnitude"),
        series,
        caption,
    )


@login_required
@require_POST
def save_selection(request: HttpRequest) -> HttpResponse:
    try:
        name = forms.CharField(max_length=_MOST_NAME_CHARACTERS).clean(request.POST.get("name"))
    except forms.ValidationError as error:
        raise SelectionError(f"Name: {error.messages[0]}") from error
    saved, _ = SavedSelection.objects.update_or_create(
        owner_id=request.user.pk, name=name, defaults={"selection": clean_selection(request.GET)}
    )
    messages.info(request, f"Saved as “{saved}”.")
    return redirect(saved)


def export(request: HttpRequest) -> HttpResponse:
    selected = filtered(request.GET, RecordingFilter, recordings_to_hand_out(request))
    form = products.OptionsForm()
    context = {
        "count": selected.values("pk")[: products.MOST_WAVEFORMS + 1].count(),
        "most": products.MOST_WAVEFORMS,
        "query": search_query(request, RecordingFilter),
        "filters": [
            (name, text)
            for name in RecordingFilter.base_filters
            for text in request.GET.getlist(name)
            if text
        ],
        "options": {
            "visible_fields": [field for field in form if field.name not in ("columns", "raw")]
        },
        "column_groups": tables.COLUMN_GROUPS,
        "s_wave_columns": [column.name for column in tables.columns.S_WAVE_COLUMNS],
    }
    return render(request, "export.html", context)


def download(request: HttpRequest, product: str, file_format: str) -> HttpResponseBase:
    if product not in products.FORMATS:
        raise Http404
    return export_response(request, product, file_format)
