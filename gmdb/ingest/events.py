"""Stores events, recognising one that the catalog already has under another id."""

import re
from dataclasses import astuple
from datetime import timedelta

from django.db.models import Model

from analysis.errors import AnalysisError
from analysis.geometry.distances import path_between, wrap_longitude
from gmdb.catalog.models import Event, EventAlias, FocalMechanism, Magnitude, Origin, Pick, Rupture
from gmdb.catalog.models.sources import TENSOR_FIELDS
from gmdb.formats.contents import (
    SECONDS_PER_DAY,
    EventData,
    FormatError,
    MechanismData,
    RuptureData,
)
from gmdb.formats.text import slug
from gmdb.ingest.report import Ledger

# How far two agencies' solutions for one earthquake may differ: seconds, km, magnitude units.
_SAME_SMALL = (5.0, 50.0, 0.7)
_SAME_LARGE = (16.0, 100.0, 1.0)
_SAME_WITHOUT_MAGNITUDE = (2.0, 20.0, 0.0)
_SAME_WITH_ROUGH_TIME = (5.0, 5.0, 0.3)
_LARGE_MAGNITUDE = 5.5
_RELOCATED_AT_MOST = timedelta(days=2)  # a date may be local
_LOCAL_ID_RELOCATED_AT_MOST = timedelta(seconds=60)
_DESCRIPTIVE = ("name", "sequence", "region", "event_type", "moment_n_m", "stress_drop_mpa")


def store_event(data: EventData, authority: Event.Authority, ledger: Ledger) -> Event:
    """A catalog overrules a header. Between equals, only the event's own id corrects it."""
    if data.longitude is not None:
        data.longitude = wrap_longitude(data.longitude)
    _check_bounds(data)
    event = _by_id(data) or _same_earthquake(data, ledger)
    is_new = event is None
    if event is None:
        event = Event(
            code=data.code or _new_code(data), authority=authority, is_simulated=data.is_simulated
        )
    overrules = (
        is_new
        or authority > event.authority
        or (authority == event.authority and data.code == event.code)
    )

    changed = _apply(event, data, authority, overrules, ledger)
    if is_new or changed:
        event.save()
    changed |= _keep_reported_values(event, data, is_new)
    for position, mechanism in enumerate(data.mechanisms):
        changed |= _store_mechanism(event, mechanism, overrules and position == 0, ledger)
    changed |= _store_picks(event, data, overrules)
    ledger.count("event", event.pk, "new" if is_new else "updated" if changed else "known")
    ledger.event_ids.add(event.pk)
    return event


def store_rupture(data: RuptureData, named_event: str, ledger: Ledger) -> None:
    described = EventData(code=named_event) if named_event else data.event
    if not described.code and described.time is None:
        raise FormatError(
            "The rupture does not say which event it belongs to; name it with --event."
        )
    event = store_event(described, Event.Authority.HEADER, ledger)
    values = {name: getattr(data, name) for name in ("facets", "outlines", "has_depths", "source")}
    _, is_new = Rupture.objects.update_or_create(event=event, defaults=values)
    ledger.count("rupture", event.pk, f"{'of' if is_new else 'replacing that of'} {event}")


def _check_bounds(data: EventData) -> None:
    if (data.latitude is None) != (data.longitude is None):
        raise FormatError(f"Event {data.code or data.time} has only one of its two coordinates.")
    for name, value, low, high in (
        ("latitude", data.latitude, -90, 90),
        ("longitude", data.longitude, -180, 180),
        ("depth in km", data.depth_km, -10, 800),
        *(("magnitude", magnitude.value, -5, 10) for magnitude in data.magnitudes),
    ):
        if value is not None and not low <= value <= high:
            raise FormatError(
                f"Event {data.code or data.time}: {name} {value:g} is outside {low} to {high}."
            )


def _by_id(data: EventData) -> Event | None:
    """A local id that turns out to be another event's is taken off ``data``."""
    for code in filter(
        None,
        (*data.other_codes, data.code) if data.code_is_local else (data.code, *data.other_codes),
    ):
        event = Event.objects.known_as(code).first()
        if event is None:
            continue
        allowed = _RELOCATED_AT_MOST
        if data.code_is_local and event.exact_time:
            allowed = _LOCAL_ID_RELOCATED_AT_MOST
        if not (event.time and data.time) or abs(event.time - data.time) <= allowed:
            return event
        if not data.code_is_local:
            raise FormatError(
                f"The id {code} already belongs to an event of {event.time_text}, not of "
                f"{data.time:%Y-%m-%d}. Use another id, or correct that event in the admin."
            )
        data.other_codes = [other for other in data.other_codes if other != code]
        data.code = "" if code == data.code else data.code
    return None


def _same_earthquake(data: EventData, ledger: Ledger) -> Event | None:
    if data.time is None:
        return None
    if data.latitude is None or data.longitude is None:
        # With neither id nor place, it can only be the same row of a table saved again.
        twins = Event.objects.filter(
            time=data.time, time_precision_s=data.time_precision_s, sequence=data.sequence
        )
        return None if data.code else next((e for e in twins if e.pk not in ledger.event_ids), None)
    magnitude = data.magnitudes[0].value if data.magnitudes else None
    latest = data.time + timedelta(seconds=data.time_precision_s + _SAME_LARGE[0])
    nearby = Event.objects.filter(
        time__range=(data.time - timedelta(seconds=SECONDS_PER_DAY), latest),
        latitude__range=(data.latitude - 1, data.latitude + 1),
        is_simulated=data.is_simulated,
    )
    exact = nearby.filter(time__gte=data.time - timedelta(seconds=_SAME_LARGE[0]))
    scored = []
    for event in exact | nearby.filter(time_precision_s__gt=0):
        assert event.time and event.latitude is not None and event.longitude is not None
        if _are_listed_apart(event, data, ledger):
            continue
        lead_s = (data.time - event.time).total_seconds()
        seconds = max(lead_s - event.time_precision_s, -lead_s - data.time_precision_s, 0)
        km = path_between(
            event.latitude, event.longitude, data.latitude, data.longitude
        ).distance_km
        units = 0.0
        if magnitude is None or event.magnitude is None:
            limits = _SAME_WITHOUT_MAGNITUDE
        else:
            units = abs(magnitude - event.magnitude)
            limits = (
                _SAME_LARGE if min(magnitude, event.magnitude) >= _LARGE_MAGNITUDE else _SAME_SMALL
            )
        if max(event.time_precision_s, data.time_precision_s) > 60:
            limits = _SAME_WITH_ROUGH_TIME
        if seconds <= limits[0] and km <= limits[1] and units <= limits[2]:
            scored.append((seconds + km / 10 + 5 * units, event))
    return min(scored, key=lambda pair: pair[0])[1] if scored else None


def _are_listed_apart(event: Event, data: EventData, ledger: Ledger) -> bool:
    """One agency does not give one earthquake two ids, however alike two of them are."""

    def agency(stated: str, code: str) -> str:
        return (stated or re.sub(r"[^A-Za-z].*", "", code)).lower()

    if not data.code:
        return (
            event.pk in ledger.event_ids
            and event.authority == Event.Authority.CATALOG
            and _differs(event, data)
        )
    ours = agency(data.agency, data.code)
    if event.pk in ledger.event_ids:
        return ours == agency(event.agency, event.code)
    return (
        bool(ours)
        and ours == agency(event.agency, event.code)
        and event.authority == Event.Authority.CATALOG
    )


def _differs(event: Event, data: EventData) -> bool:
    return (event.time, event.latitude, event.longitude) != (
        data.time,
        data.latitude,
        data.longitude,
    )


def _new_code(data: EventData) -> str:
    if data.time is None:
        raise FormatError("An event has neither an id nor a time.")
    digits = (
        ""
        if data.time_precision_s >= SECONDS_PER_DAY
        else "%H%M"
        if data.time_precision_s
        else "%H%M%S"
    )
    stem = slug(f"{data.sequence} {data.time:%Y-%m-%d} {data.time.strftime(digits)}")
    code, number = stem, 1
    while Event.objects.known_as(code).exists():
        number += 1
        code = f"{stem}-{number}"
    return code


def _apply(event: Event, data: EventData, authority: int, overrules: bool, ledger: Ledger) -> bool:
    changed = ledger.apply(event, {name: getattr(data, name) for name in _DESCRIPTIVE}, overrules)
    place = {name: getattr(data, name) for name in ("latitude", "longitude", "depth_km", "agency")}
    changed |= ledger.apply(event, place, overrules)
    if data.time:
        # A date does not displace the exact time that falls on it.
        vaguer = bool(event.time) and data.time_precision_s > event.time_precision_s
        sharper = event.time is None or data.time_precision_s < event.time_precision_s
        timing = {"time": data.time, "time_precision_s": data.time_precision_s}
        if sharper or (overrules and not vaguer):
            changed |= ledger.apply(event, timing, True)
    if data.magnitudes and (overrules or event.magnitude is None):
        first = data.magnitudes[0]
        if first.value != event.magnitude:
            event.magnitude_type = ""
        changed |= ledger.apply(
            event, {"magnitude": first.value, "magnitude_type": first.type}, True
        )
    if data.is_simulated:
        changed |= ledger.apply(event, {"is_simulated": True}, True)
    if overrules and (data.latitude is not None or data.time or data.magnitudes):
        changed |= ledger.apply(event, {"authority": authority}, True)
    return changed


def _keep_reported_values(event: Event, data: EventData, is_new: bool) -> bool:
    def add(model: type[Model], **values: object) -> bool:
        rows = model._default_manager
        if not is_new and rows.filter(event=event, **values).exists():
            return False
        rows.create(event=event, **values)
        return True

    added = False
    for code in dict.fromkeys(filter(None, (data.code, *data.other_codes))):
        if code != event.code and not Event.objects.known_as(code).exists():
            added |= add(EventAlias, code=code)
    if data.latitude is not None:
        names = ("agency", "time", "time_precision_s", "latitude", "longitude", "depth_km")
        added |= add(Origin, **{name: getattr(data, name) for name in names})
    for magnitude in dict.fromkeys(data.magnitudes):
        added |= add(Magnitude, value=magnitude.value, type=magnitude.type, agency=magnitude.agency)
    return added


def _store_mechanism(event: Event, data: MechanismData, prefer: bool, ledger: Ledger) -> bool:
    mechanism = FocalMechanism(
        event=event, source=data.source, faulting_class=data.faulting_class, is_preferred=prefer
    )
    if data.plane:
        strike_deg, mechanism.dip_deg, mechanism.rake_deg = astuple(data.plane)
        mechanism.strike_deg = strike_deg % 360
        if not 0 <= data.plane.dip_deg <= 90:
            raise FormatError(
                f"A mechanism of {event} has a dip of {data.plane.dip_deg:g}°, outside 0 to 90."
            )
    for name, value in zip(
        TENSOR_FIELDS, astuple(data.tensor) if data.tensor else (), strict=False
    ):
        setattr(mechanism, name, value)
    try:
        mechanism.derive()
    except AnalysisError as error:
        ledger.notes.append(f"A mechanism of {event} is passed over. {error}")
        return False
    for known in FocalMechanism.objects.filter(event=event):
        same_planes = mechanism.plane is None or _angles(known) == _angles(mechanism)
        adds_tensor = mechanism.tensor and not known.tensor
        if known.faulting_class == mechanism.faulting_class and same_planes and not adds_tensor:
            return False
    mechanism.save()
    ledger.count("mechanism", mechanism.pk, "new")
    return True


def _angles(mechanism: FocalMechanism) -> list[float]:
    return [round(angle, 3) for angle in astuple(mechanism.plane)] if mechanism.plane else []


def _store_picks(event: Event, data: EventData, overrules: bool) -> bool:
    if not data.picks:
        return False
    known = {(pick.network_code, pick.station_code, pick.phase): pick for pick in event.picks.all()}
    # Latest first, so that of Pn and Pg the earlier is kept.
    earliest = {
        (p.network, p.station, p.phase): p.time
        for p in sorted(data.picks, key=lambda p: p.time, reverse=True)
    }
    new, moved = [], []
    for key, time in earliest.items():
        if key not in known:
            new.append(
                Pick(event=event, network_code=key[0], station_code=key[1], phase=key[2], time=time)
            )
        elif overrules and known[key].time != time:
            known[key].time = time
            moved.append(known[key])
    Pick.objects.bulk_create(new)
    Pick.objects.bulk_update(moved, ["time"])
    return bool(new or moved)
