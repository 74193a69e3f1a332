"""The paged, sortable lists."""

from typing import Any

import django_tables2 as tables
from django.db.models import Count, F, OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.template.loader import render_to_string
from django.utils.html import format_html

from analysis.units import STANDARD_GRAVITY_M_S2
from gmdb.catalog.models import Change, Event, Recording, Station
from gmdb.runs.models import Run
from gmdb.web.templatetags.gmdb_tags import badge, changed_parameters, number, origin_time, utc

_NUMERIC = {"cell": {"class": "number"}}


class _Sorted(tables.Column):
    """Unknown values come last in either direction, on either database."""

    def order(self, queryset: QuerySet, is_descending: bool) -> tuple[QuerySet, bool]:
        fields = [F(name) for name in self.order_by or [self.accessor]]
        order = [(field.desc if is_descending else field.asc)(nulls_last=True) for field in fields]
        return queryset.order_by(*order, "pk"), True


class _Number(_Sorted):
    def __init__(
        self, heading: str, field: str, decimals: int | None = None, scale: float = 1.0
    ) -> None:
        super().__init__(heading, accessor=field, attrs=_NUMERIC)
        self.decimals, self.scale = decimals, scale

    def render(self, value: float) -> str:
        value /= self.scale
        return number(value) if self.decimals is None else f"{value:.{self.decimals}f}"


def _count(related: str) -> Coalesce:
    """A subquery, which is evaluated only for the rows on the page."""
    counted = (
        Recording.objects.public()
        .filter(**{related: OuterRef("pk")})
        .values(related)
        .annotate(n=Count("pk"))
    )
    return Coalesce(Subquery(counted.values("n")), 0)


class EventTable(tables.Table):
    code = _Sorted("Event", accessor="code", linkify=True, attrs={"td": {"class": "nowrap"}})
    time = _Sorted("Time, UTC", accessor="time", attrs={"td": {"class": "nowrap"}})
    magnitude = _Number("Magnitude", "magnitude", 1)
    depth_km = _Number("Depth, km", "depth_km", 1)
    mechanism = tables.Column("Faulting", orderable=False, attrs={"td": {"class": "nowrap"}})
    name = tables.Column("Name or sequence", orderable=False, empty_values=())
    recording_count = _Number("Recordings", "recording_count", 0)

    class Meta:
        order_by = "-time"
        empty_text = "No event matches."

    @staticmethod
    def rows_of(events: QuerySet[Event]) -> QuerySet[Event]:
        return events.annotate(recording_count=_count("event")).prefetch_related("mechanisms")

    def render_code(self, record: Event) -> str:
        return str(record)

    def render_time(self, record: Event) -> str:
        return origin_time(record)

    def render_name(self, record: Event) -> str:
        return record.name or record.sequence or record.region

    def render_mechanism(self, value: Any) -> str:
        if not value.beachball_url:
            return value.faulting_class
        return format_html(
            '<img class="ball" src="{}" alt="" loading="lazy"> {}',
            value.beachball_url,
            value.faulting_class,
        )


class StationTable(tables.Table):
    code = _Sorted("Station", order_by=("network__code", "code"), linkify=True)
    name = _Sorted("Name", accessor="name")
    latitude = _Number("Latitude", "latitude", 4)
    longitude = _Number("Longitude", "longitude", 4)
    vs30_m_s = _Number("Vs30, m/s", "vs30_m_s", 0)
    site_class = _Sorted("Site class", accessor="site_class")
    structure = _Sorted("Structure", accessor="structure")
    recording_count = _Number("Recordings", "recording_count", 0)

    class Meta:
        order_by = "code"
        empty_text = "No station matches."

    @staticmethod
    def rows_of(stations: QuerySet[Station]) -> QuerySet[Station]:
        return stations.select_related("network").annotate(recording_count=_count("station"))

    def render_code(self, record: Station) -> str:
        return str(record)


class RecordingTable(tables.Table):
    label = _Sorted(
        "Recording",
        order_by=("station__code", "station__network__code", "instrument"),
        linkify=True,
    )
    event = _Sorted(
        "Event",
        order_by=("event__time", "event__code"),
        linkify=True,
        attrs={"td": {"class": "nowrap"}},
    )
    magnitude = _Number("Magnitude", "event__magnitude", 1)
    rjb_km = _Number("Rjb, km", "rjb_km", 1)
    rhyp_km = _Number("Rhyp, km", "rhyp_km", 1)
    azimuth_deg = _Number("Azimuth, °", "azimuth_deg", 0)
    pga = _Number("PGA, g", "pga", scale=STANDARD_GRAVITY_M_S2)
    pgv = _Number("PGV, cm/s", "pgv", scale=0.01)
    quality = _Sorted("Quality", accessor="quality")

    class Meta:
        order_by = "-event"
        empty_text = "No recording matches. Loosen a filter, or clear them all."

    @staticmethod
    def rows_of(recordings: QuerySet[Recording]) -> QuerySet[Recording]:
        peaks = {"pga": F("pga_m_s2"), "pgv": F("pgv_m_s")}
        return recordings.select_related("event", "station__network").annotate(**peaks)

    def render_quality(self, record: Recording) -> str:
        review = "" if record.review == "unreviewed" else f"{record.review} by a curator"
        aside = review or ("" if record.is_preferred else "not preferred")
        aside += f" embargoed until {record.embargo_until}" * record.is_embargoed
        return format_html(
            '<span title="{}">{}</span> <span title="{}">{}</span> <small>{}</small>',
            record.quality_note,
            badge(record.quality),
            record.stale_reason,
            record.stale_reason and badge("out of date"),
            aside,
        )


class ReviewTable(tables.Table):
    label = _Sorted("Recording", order_by=("pk",), linkify=("review", [tables.A("pk")]))
    event = _Sorted(
        "Event", order_by=("event__time", "event__code"), attrs={"td": {"class": "nowrap"}}
    )
    rjb_km = _Number("Rjb, km", "rjb_km", 1)
    quality = _Sorted("Checks", accessor="quality")
    quality_note = _Sorted("Why", accessor="quality_note")

    class Meta:
        order_by = "label"
        empty_text = "Nothing is waiting for review."

    rows_of = RecordingTable.rows_of

    def render_quality(self, value: str) -> str:
        return badge(value)


class ChangeTable(tables.Table):
    id = _Sorted("Change", accessor="id", linkify=True)
    made_at = _Sorted("When, UTC", accessor="made_at", attrs={"td": {"class": "nowrap"}})
    author = _Sorted("Who", accessor="author", default="a command")
    description = tables.Column("What", orderable=False, linkify=True)

    class Meta:
        order_by = "-id"
        empty_text = "Nothing has been changed."

    @staticmethod
    def rows_of(changes: QuerySet[Change]) -> QuerySet[Change]:
        return changes

    def render_made_at(self, record: Change) -> str:
        return utc(record.made_at)


class RunTable(tables.Table):
    id = _Sorted("Run", accessor="id", linkify=True)
    analysis = _Sorted(
        "Analysis", accessor="analysis", linkify=True, attrs={"td": {"class": "nowrap"}}
    )
    scope = tables.Column("Selection", orderable=False)
    state = _Sorted("State", accessor="state")
    headline = tables.Column("Result", orderable=False, empty_values=())
    created_at = _Sorted("Started, UTC", accessor="created_at", attrs={"td": {"class": "nowrap"}})

    class Meta:
        order_by = "-id"
        empty_text = "No run matches."

    @staticmethod
    def rows_of(runs: QuerySet[Run]) -> QuerySet[Run]:
        return runs.light()  # type: ignore[attr-defined]

    def render_scope(self, record: Run) -> str:
        return format_html(
            "{} <small>{}</small>", record.scope, " · ".join(changed_parameters(record))
        )

    def render_state(self, record: Run) -> str:
        return badge("superseded" if record.superseded_by_id else record.state)

    def render_headline(self, record: Run) -> str:
        stale = render_to_string("parts/stale_line.html", {"run": record})
        return format_html(
            "{}<br>{}" if stale.strip() else "{}{}", record.error or record.headline, stale
        )

    def render_created_at(self, record: Run) -> str:
        return utc(record.created_at)
