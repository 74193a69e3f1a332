"""Exports as HTTP downloads."""

from collections.abc import Iterable
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, StreamingHttpResponse
from django.utils.http import content_disposition_header

from gmdb.catalog.filters import (
    EventFilter,
    RecordingFilter,
    SelectionError,
    StationFilter,
    describe_errors,
)
from gmdb.catalog.models import Event, Recording, Station
from gmdb.exports import products

_NOT_FILTERS = {"format", "of", "after", "limit", "page", "sort", *products.OptionsForm.base_fields}


def download(content: Iterable[Any], file_name: str, content_type: str) -> StreamingHttpResponse:
    headers = {"Content-Disposition": content_disposition_header(True, file_name)}
    return StreamingHttpResponse(content, content_type=content_type, headers=headers)


def filtered(query: Any, filter_class: Any, rows: QuerySet) -> QuerySet:
    """A misspelt filter is refused, lest it pass for one that selects everything."""
    if unknown := query.keys() - filter_class.base_filters.keys() - _NOT_FILTERS:
        names = ", ".join(filter_class.base_filters)
        raise SelectionError(
            f"There is no filter {', '.join(sorted(unknown))}. Choose from: {names}."
        )
    chosen = filter_class(query, rows)
    if not chosen.is_valid():
        raise SelectionError(describe_errors(chosen.form))
    return chosen.qs


def recordings_to_hand_out(request: HttpRequest) -> QuerySet[Recording]:
    """Even a curator gets embargoed ones only by asking, so that none is passed on unawares."""
    rows = Recording.objects
    return rows.visible_to(request.user) if request.GET.get("embargoed") else rows.public()


def export_response(request: HttpRequest, product: str, file_format: str) -> StreamingHttpResponse:
    """Events and stations take their own filters, or with ``of=recordings`` the recordings'."""
    options = request.GET.copy()
    options["component"] = options.get("component", "").lower()
    if options.get("recording"):
        options["all_instruments"] = "true"
    own = {"events": (EventFilter, Event), "stations": (StationFilter, Station)}
    if product in own and options.get("of") != "recordings":
        rows = filtered(options, own[product][0], own[product][1].objects.all())
    else:
        rows = filtered(options, RecordingFilter, recordings_to_hand_out(request))
    made = products.export(product, rows, file_format, options)
    return download(made.content, made.name, made.content_type)
