"""Makes one event of two entries for the same earthquake."""

from django.db import transaction

from gmdb.catalog.models import BandAmplitudes, Event, EventAlias, Measurement, Recording, Segment


@transaction.atomic
def absorb_placeholder(event: Event, placeholder: Event) -> None:
    """Move everything from an entry that has no origin into the event, and delete it."""
    for recording in placeholder.recordings.order_by("pk"):
        _move_recording(recording, event)
    has_mechanism = event.mechanisms.exists()
    placeholder.mechanisms.update(event=event, **{"is_preferred": False} if has_mechanism else {})
    placeholder.aliases.update(event=event)
    Segment.objects.filter(header_event=placeholder).update(header_event=event)
    for magnitude in placeholder.magnitudes.values("value", "type", "agency"):
        event.magnitudes.get_or_create(**magnitude)
    if hasattr(placeholder, "rupture") and not hasattr(event, "rupture"):
        placeholder.rupture.event = event
        placeholder.rupture.save()
    for name in Event.DESCRIPTIVE_FIELDS:
        setattr(event, name, getattr(event, name) or getattr(placeholder, name))
    Event.objects.filter(pk=placeholder.pk).delete()
    add_id(event, placeholder.code)
    event.save()


def add_id(event: Event, code: str) -> None:
    """A real id displaces one that GMDB made up, which goes on working as another id."""
    if event.code_is_generated:
        event.code, code, event.code_is_generated = code, event.code, False
        event.save()
    EventAlias.objects.create(event=event, code=code)


def _move_recording(recording: Recording, event: Event) -> None:
    at_station = event.recordings.filter(station=recording.station)
    twin = at_station.filter(location=recording.location, instrument=recording.instrument).first()
    if twin is None and not (recording.location or recording.instrument):
        twin = at_station.filter(is_preferred=True).first()
    if twin is None:
        recording.event, recording.is_preferred = event, False
        recording.save()
        return
    twin.segments.add(*recording.segments.all())
    reported = Measurement.objects.filter(provenance=Measurement.Provenance.REPORTED)
    taken = reported.filter(recording=twin, is_current=True).values("component")
    reported.filter(recording=recording, component__in=taken).update(is_current=False)
    reported.filter(recording=recording).update(recording=twin)
    amplitudes = BandAmplitudes.objects.filter(provenance=Measurement.Provenance.REPORTED)
    superseded = {"is_current": False} if amplitudes.filter(recording=twin).exists() else {}
    amplitudes.filter(recording=recording).update(recording=twin, **superseded)
    twin.reported_geometry = recording.reported_geometry | twin.reported_geometry
    if twin.review == "unreviewed":
        twin.review, twin.review_note = recording.review, recording.review_note
    twin.save()
