"""Reading the catalog."""

from typing import Literal

from django import forms
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponseBase
from ninja import Query, Router

from gmdb.api import shapes
from gmdb.api.listing import REFUSALS, Id, Paging, answer, documented, fields_of, page, page_of
from gmdb.catalog.filters import EventFilter, RecordingFilter, StationFilter
from gmdb.catalog.models import Event, FocalMechanism, Recording, Rupture, Station, StressIndicator
from gmdb.exports.products import FORMATS, OptionsForm
from gmdb.exports.responses import export_response, filtered, recordings_to_hand_out
from gmdb.exports.waveforms import processing_record
from gmdb.runs.results import plain

router = Router(tags=["catalog"])
_ARRAYS = ("periods_s", "psa_m_s2", "sa_m_s2", "frequencies_hz", "fourier_m_s")
_EXPORT_FIELDS: dict[str, forms.Field] = {
    "format": forms.ChoiceField(
        choices={f: f for found in FORMATS.values() for f in found},
        label="By default CSV, or miniSEED",
    ),
    "of": forms.ChoiceField(
        choices={"recordings": ""},
        label="Choose events or stations by the filters of their recordings",
    ),
}


def _one(rows: QuerySet, shape: shapes.Shape) -> dict:
    if not (found := shape(rows[:1])):
        raise Http404
    return found[0]


@router.get(
    "/events",
    response=page_of(shapes.EVENT.schema),
    openapi_extra=documented(fields_of(EventFilter)),
)
def events(request: HttpRequest, paging: Query[Paging]) -> HttpResponseBase:
    return page(
        request, filtered(request.GET, EventFilter, Event.objects.all()), paging, shapes.EVENT
    )


@router.get(
    "/events/{path:code}",
    response={
        200: shapes.EVENT.with_lists(
            "other_ids", "origins", "magnitudes", "mechanisms", "picks", "rupture"
        ),
        **REFUSALS,
    },
)
def event(request: HttpRequest, code: str) -> HttpResponseBase:
    """By any of its ids."""
    document = _one(Event.objects.known_as(code.replace("\0", "\ufffd")), shapes.EVENT)
    found = Event(pk=document["id"])
    return answer(
        document
        | {
            "other_ids": list(found.aliases.values_list("code", flat=True)),
            "origins": shapes.ORIGIN(found.origins.all()),
            "magnitudes": shapes.MAGNITUDE(found.magnitudes.all()),
            "mechanisms": shapes.MECHANISM(found.mechanisms.all()),
            "picks": shapes.PICK(found.picks.all()),
            "rupture": next(iter(shapes.RUPTURE(Rupture.objects.filter(event=found))), None),
        }
    )


@router.get(
    "/mechanisms",
    response=page_of(shapes.MECHANISM.schema),
    openapi_extra=documented(fields_of(EventFilter)),
)
def mechanisms(request: HttpRequest, paging: Query[Paging]) -> HttpResponseBase:
    """Of the events that the filters select."""
    rows = FocalMechanism.objects.filter(
        event__in=filtered(request.GET, EventFilter, Event.objects.all())
    )
    return page(request, rows, paging, shapes.MECHANISM)


@router.get(
    "/stations",
    response=page_of(shapes.STATION.schema),
    openapi_extra=documented(fields_of(StationFilter)),
)
def stations(request: HttpRequest, paging: Query[Paging]) -> HttpResponseBase:
    return page(
        request, filtered(request.GET, StationFilter, Station.objects.all()), paging, shapes.STATION
    )


@router.get("/stations/{int:id}", response={200: shapes.STATION.with_lists("channels"), **REFUSALS})
def station(request: HttpRequest, id: Id) -> HttpResponseBase:
    document = _one(Station.objects.filter(pk=id), shapes.STATION)
    return answer(document | {"channels": shapes.CHANNEL(Station(pk=id).channels.all())})


@router.get("/stress-indicators", response=page_of(shapes.STRESS.schema))
def stress_indicators(request: HttpRequest, paging: Query[Paging]) -> HttpResponseBase:
    return page(request, StressIndicator.objects.all(), paging, shapes.STRESS)


@router.get(
    "/recordings",
    response=page_of(shapes.RECORDING.schema),
    openapi_extra=documented(fields_of(RecordingFilter)),
)
def recordings(request: HttpRequest, paging: Query[Paging]) -> HttpResponseBase:
    """Each with its best horizontal measures: RotD50 where there is one."""
    return page(
        request,
        filtered(request.GET, RecordingFilter, recordings_to_hand_out(request)),
        paging,
        shapes.RECORDING,
    )


@router.get(
    "/recordings/{int:id}",
    response={
        200: shapes.RECORDING.with_lists("processing", "measurements", "band_amplitudes"),
        **REFUSALS,
    },
)
def recording(request: HttpRequest, id: Id) -> HttpResponseBase:
    """With every component's measures. Response spectra are by damping, then period."""
    rows = Recording.objects.visible_to(request.user).filter(pk=id)
    document, found = _one(rows, shapes.RECORDING), rows.get()
    current = found.measurements.filter(is_current=True).order_by("pk")
    measurements = [
        scalars | plain(arrays)
        for scalars, arrays in zip(
            shapes.MEASUREMENT(current), current.values(*_ARRAYS), strict=True
        )
    ]
    amplitudes = (
        found.band_amplitudes.filter(is_current=True)
        .order_by("pk")
        .values("provenance", "components")
    )
    return answer(
        document
        | {
            "processing": processing_record(found, found.processing),
            "measurements": measurements,
            "band_amplitudes": list(amplitudes),
        }
    )


@router.get(
    "/exports/{product}",
    tags=["exports"],
    response=REFUSALS,
    openapi_extra=documented(_EXPORT_FIELDS, OptionsForm.base_fields, fields_of(RecordingFilter))
    | {"responses": {200: {"description": "The file", "content": {"*/*": {}}}}},
)
def export(
    request: HttpRequest, product: Literal["flatfile", "events", "stations", "waveforms"]
) -> HttpResponseBase:
    """Streamed. Events and stations take the filters of their own lists."""
    return export_response(request, product, request.GET.get("format", ""))
