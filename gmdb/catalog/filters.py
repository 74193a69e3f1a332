"""One definition of each search, for pages, exports and the selections of runs."""

from typing import Any

import django_filters as filters
from django import forms
from django.db.models import Q, QuerySet

from analysis.faulting.mechanism import FAULTING_CLASSES
from analysis.geometry.distances import wrap_longitude
from analysis.units import STANDARD_GRAVITY_M_S2
from gmdb.catalog.models import Event, Quality, Recording, Station
from gmdb.catalog.motions import horizontal_scalar
from gmdb.formats.columns import STRUCTURES


class _ListInput(forms.TextInput):
    """Several values, as a repeated parameter or typed with commas."""

    def value_from_datadict(self, data: Any, files: Any, name: str) -> list[str]:
        given = data.getlist(name) if hasattr(data, "getlist") else data.get(name) or []
        return [str(value) for value in (given if isinstance(given, list) else [given])]

    def format_value(self, value: Any) -> str:
        return ", ".join(value) if isinstance(value, list) else value or ""


class _HiddenListInput(_ListInput):
    input_type = "hidden"


class ListField(forms.Field):
    widget = _ListInput

    def __init__(self, *, known: Any = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.known = known

    def to_python(self, value: Any) -> list[str]:
        if any("\0" in text for text in value or []):
            raise forms.ValidationError("Null characters are not allowed.")
        items: list[str] = []
        for text in value or []:
            is_one_name = "," in text and self.known and self.known(text).exists()
            items += [text] if is_one_name else filter(None, map(str.strip, text.split(",")))
        return items


class _ListFilter(filters.Filter):
    field_class = ListField


class _IdListField(ListField):
    def to_python(self, value: Any) -> list[Any]:
        return [
            forms.IntegerField(min_value=0, max_value=2**62).clean(text)
            for text in super().to_python(value)
        ]


class _IdListFilter(filters.Filter):
    field_class = _IdListField


class _FloatFilter(filters.Filter):
    field_class = forms.FloatField


def _at_least(field: str, label: str) -> filters.Filter:
    return _FloatFilter(field, "gte", label=f"{label} ≥")


def _at_most(field: str, label: str) -> filters.Filter:
    return _FloatFilter(field, "lte", label=f"{label} ≤")


def _day(field: str, lookup: str, label: str) -> filters.Filter:
    return filters.DateFilter(
        field, f"date__{lookup}", label=label, widget=forms.DateInput({"type": "date"})
    )


def _one_of(names: tuple[str, ...], label: str, **options: Any) -> filters.Filter:
    return filters.ChoiceFilter(
        choices=[(name, name) for name in names], label=label, empty_label="any", **options
    )


class _PlaceFilter(filters.FilterSet):
    """A box, which crosses the antimeridian when its west edge lies east of its east edge."""

    min_latitude = _at_least("latitude", "Latitude")
    max_latitude = _at_most("latitude", "Latitude")
    min_longitude = _FloatFilter(label="West edge, °", method="_in_longitudes")
    max_longitude = _FloatFilter(label="East edge, °", method="_in_longitudes")

    def get_form_class(self) -> Any:
        form_class = super().get_form_class()
        box = _PlaceFilter.declared_filters
        form_class.field_order = [name for name in self.filters if name not in box]
        return form_class

    def _in_longitudes(self, queryset: QuerySet, name: str, value: float) -> QuerySet:
        west, east = (self.form.cleaned_data.get(f"{edge}_longitude") for edge in ("min", "max"))
        if west is not None and east is not None and east - west >= 360:
            return queryset.exclude(longitude=None)
        west = -180 if west is None else wrap_longitude(west)
        east = 180 if east is None else wrap_longitude(east)
        after, before = Q(longitude__gte=west), Q(longitude__lte=east)
        return queryset.filter(after & before if west <= east else after | before)


class EventFilter(_PlaceFilter):
    q = filters.CharFilter(label="Id, name, sequence or region", method="_matching")
    start = _day("time", "gte", "From")
    end = _day("time", "lte", "To")
    min_magnitude = _at_least("magnitude", "Magnitude")
    max_magnitude = _at_most("magnitude", "Magnitude")
    min_depth_km = _at_least("depth_km", "Depth, km")
    max_depth_km = _at_most("depth_km", "Depth, km")
    faulting_class = _one_of(FAULTING_CLASSES, "Faulting", method="_of_class")
    recorded = _one_of(("yes", "no"), "Has recordings", method="_recorded")

    def _matching(self, events: QuerySet, name: str, text: str) -> QuerySet:
        found = Q(pk__in=Event.objects.known_as(text))
        for field in ("code", "name", "sequence", "region"):
            found |= Q(**{f"{field}__icontains": text})
        return events.filter(found)

    def _of_class(self, events: QuerySet, name: str, style: str) -> QuerySet:
        return events.filter(mechanisms__is_preferred=True, mechanisms__faulting_class=style)

    def _recorded(self, events: QuerySet, name: str, answer: str) -> QuerySet:
        recorded = Q(pk__in=Recording.objects.values("event"))
        return events.filter(recorded if answer == "yes" else ~recorded)


class StationFilter(_PlaceFilter):
    q = filters.CharFilter(label="Code or name", method="_matching")
    network = filters.CharFilter("network__code", "iexact", label="Network")
    min_vs30_m_s = _at_least("vs30_m_s", "Vs30, m/s")
    max_vs30_m_s = _at_most("vs30_m_s", "Vs30, m/s")
    structure = _one_of(STRUCTURES, "Structure")

    def _matching(self, stations: QuerySet, name: str, text: str) -> QuerySet:
        exact = Q(pk__in=Station.objects.known_as(text))
        return stations.filter(exact | Q(code__icontains=text) | Q(name__icontains=text))


class RecordingFilter(filters.FilterSet):
    event = _ListFilter(
        label="Event ids", method="_of_events", known=lambda c: Event.objects.known_as(c)
    )
    station = _ListFilter(
        label="Stations, as NET.STA",
        method="_at_stations",
        known=lambda c: Station.objects.known_as(c),
    )
    recording = _IdListFilter("pk", "in", widget=_HiddenListInput)
    min_magnitude = _at_least("event__magnitude", "Magnitude")
    max_magnitude = _at_most("event__magnitude", "Magnitude")
    min_rjb_km = _at_least("rjb_km", "Rjb, km")
    max_rjb_km = _at_most("rjb_km", "Rjb, km")
    min_vs30_m_s = _at_least("station__vs30_m_s", "Vs30, m/s")
    max_vs30_m_s = _at_most("station__vs30_m_s", "Vs30, m/s")
    min_pga_g = _FloatFilter(label="PGA, g ≥", method="_stronger")
    quality = _one_of(tuple(Quality.values), "Quality")

    def _of_events(self, recordings: QuerySet, name: str, codes: list[str]) -> QuerySet:
        return recordings.filter(event__in=Event.objects.known_as(*codes))

    def _at_stations(self, recordings: QuerySet, name: str, labels: list[str]) -> QuerySet:
        return recordings.filter(station__in=Station.objects.known_as(*labels))

    def _stronger(self, recordings: QuerySet, name: str, pga_g: float) -> QuerySet:
        pga = recordings.alias(filtered_pga=horizontal_scalar("pga_m_s2"))
        return pga.filter(filtered_pga__gte=pga_g * STANDARD_GRAVITY_M_S2)


class SelectionError(ValueError):
    """A selection is malformed or names what the catalog lacks."""


def clean_selection(selection: Any) -> dict[str, Any]:
    """The filters that are set, with every event under its own id."""
    chosen = RecordingFilter(selection, Recording.objects.none())
    if not chosen.is_valid():
        raise SelectionError(describe_errors(chosen.form))
    cleaned = {
        name: value
        for name, value in chosen.form.cleaned_data.items()
        if value not in (None, "", [])
    }
    codes = []
    for code in cleaned.get("event", []):
        event = Event.objects.known_as(code).first()
        if event is None:
            raise SelectionError(f"There is no event '{code}' in the catalog.")
        codes.append(event.code)
    for label in cleaned.get("station", []):
        if not Station.objects.known_as(label).exists():
            raise SelectionError(f"There is no station '{label}' in the catalog.")
    return cleaned | {"event": list(dict.fromkeys(codes))} if codes else cleaned


def select_recordings(selection: dict[str, Any]) -> QuerySet[Recording]:
    return RecordingFilter(selection, Recording.objects.all()).qs


def select_events(selection: dict[str, Any]) -> QuerySet[Event]:
    """The events of a selection. Those with no recordings count unless it asks for recordings.

    Simulated events take part only when they are named.
    """
    events = (
        Event.objects.known_as(*selection["event"])
        if "event" in selection
        else Event.objects.filter(is_simulated=False)
    )
    if selection.keys() - {"event", "min_magnitude", "max_magnitude"}:
        return events.filter(pk__in=select_recordings(selection).values("event"))
    return EventFilter(selection, events).qs


def describe_errors(form: forms.BaseForm) -> str:
    return " ".join(f"{name}: {' '.join(map(str, errors))}" for name, errors in form.errors.items())
