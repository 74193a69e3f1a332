"""fdsnws-event."""

from typing import Any

from django.db.models import F, Q, QuerySet
from django.db.models.functions import Lower
from django.http import HttpRequest
from lxml import etree
from lxml.builder import E

from gmdb.api.fdsn.service import (
    PLACES,
    TEXT,
    TIMES,
    Parameter,
    Query,
    Reply,
    RequestError,
    Service,
    in_place,
    text_lines,
)
from gmdb.catalog.models import Edit, Event, Magnitude
from gmdb.exports.containers import xml_safe
from gmdb.exports.quakeml import Detail, quakeml

CATALOG = "GMDB"
_MOST_EVENTS = 100_000
_ORDERS = {
    "time": F("time").desc(),
    "time-asc": F("time").asc(),
    "magnitude": F("magnitude").desc(nulls_last=True),
    "magnitude-asc": F("magnitude").asc(nulls_last=True),
}
_HEADER = (
    "EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|"
    "MagType|Magnitude|MagAuthor|EventLocationName|EventType"
)


def _select(query: Query) -> QuerySet[Event]:
    """Only events with an origin, which both formats need."""
    events = in_place(Event.objects.exclude(time=None).exclude(latitude=None), query)
    lookups = {
        "starttime": "time__gte",
        "endtime": "time__lte",
        "mindepth": "depth_km__gte",
        "maxdepth": "depth_km__lte",
        "contributor": "agency",
    }
    events = events.filter(
        **{lookup: query[name] for name, lookup in lookups.items() if query[name] is not None}
    )
    sizes = {
        lookup: query[f"{side}magnitude"]
        for side, lookup in (("min", "gte"), ("max", "lte"))
        if query[f"{side}magnitude"] is not None
    }
    preferred = Q(**{f"magnitude__{lookup}": size for lookup, size in sizes.items()})
    if (kind := query["magnitudetype"]) and kind.lower() != "preferred":
        of_kind = {} if kind.lower() == "all" else {"type__iexact": kind}
        reported = Magnitude.objects.filter(
            **of_kind, **{f"value__{lookup}": size for lookup, size in sizes.items()}
        )
        preferred &= Q(magnitude_type__iexact=kind) if of_kind else Q(magnitude__isnull=False)
        preferred |= Q(pk__in=reported.values("event"))
    events = events.filter(preferred)
    if query["eventid"]:
        events = events.filter(
            pk__in=Event.objects.known_as(query["eventid"], *query["eventid"].split(","))
        )
    if query["eventtype"] and query["eventtype"] != "*":
        kinds = [kind.strip() for kind in query["eventtype"].lower().split(",")]
        events = events.alias(kind=Lower("event_type")).filter(
            kind__in=kinds + [""] * bool({"earthquake", "unknown"} & set(kinds))
        )
    if after := query["updatedafter"]:
        of_event = Edit.objects.filter(change__made_at__gt=after, station_id=None)
        events = events.filter(Q(updated_at__gt=after) | Q(pk__in=of_event.values("event_id")))
    return events if query["catalog"] in (None, CATALOG) else events.none()


def _answer(query: Query, lines: list[Query]) -> Reply:
    first = query["offset"] - 1
    events = _select(query).order_by(_ORDERS[query["orderby"]], "pk")[
        first : first + (query["limit"] or _MOST_EVENTS + 1)
    ]
    if not events.exists():
        return None
    if events[_MOST_EVENTS:].exists():
        raise RequestError(f"More than {_MOST_EVENTS} events match; use limit and offset.", 413)
    if query["format"] == "text":
        return TEXT, text_lines(_HEADER, map(_row, events.iterator(2000)))
    return "application/xml", quakeml(
        events,
        Detail(query["includeallorigins"], query["includeallmagnitudes"], query["includearrivals"]),
    )


def _row(event: Event) -> list[Any]:
    place = (event.name or event.region) + " (simulated)" * event.is_simulated
    return [
        *(
            event.code,
            event.time,
            event.latitude,
            event.longitude,
            event.depth_km,
            event.agency,
            CATALOG,
        ),
        *(
            event.agency,
            event.code,
            event.magnitude_type,
            event.magnitude,
            "",
            place,
            event.event_type,
        ),
    ]


def _contributors(request: HttpRequest) -> bytes:
    agencies = (
        Event.objects.exclude(agency="")
        .order_by("agency")
        .values_list("agency", flat=True)
        .distinct()
    )
    return etree.tostring(
        E.Contributors(*(E.Contributor(xml_safe(name)) for name in [*agencies] or [CATALOG]))
    )


SERVICE = Service(
    "event",
    "1.2.0",
    (
        *TIMES,
        *PLACES,
        *(Parameter(f"{side}depth", "double") for side in ("min", "max")),
        *(Parameter(f"{side}magnitude", "double", f"{side}mag") for side in ("min", "max")),
        Parameter("magnitudetype", alias="magtype"),
        *map(Parameter, ("eventtype", "eventid", "catalog", "contributor")),
        *(
            Parameter(f"include{name}", "boolean", default=False)
            for name in ("allorigins", "allmagnitudes", "arrivals")
        ),
        Parameter("limit", "int", bounds=(1, 2**31)),
        Parameter("offset", "int", default=1, bounds=(1, 2**31)),
        Parameter("orderby", default="time", options=tuple(_ORDERS)),
        Parameter("updatedafter", "dateTime"),
        Parameter("format", default="xml", options=("xml", "text")),
    ),
    _answer,
    takes_post=False,
    lists={
        "catalogs": lambda request: etree.tostring(E.Catalogs(E.Catalog(CATALOG))),
        "contributors": _contributors,
    },
)
