"""Derived values follow every edit, whether it comes from ingest, the admin or a script."""

from typing import Any

from django.db.models.signals import post_delete, post_save
from django.dispatch import receiver

from gmdb.catalog.geometry import relocate
from gmdb.catalog.models import Channel, Event, Recording, Rupture, Station
from gmdb.catalog.standing import refresh_standing


def _relocate(**filters: Any) -> None:
    relocate(Recording.objects.filter(**filters).select_related("event__rupture", "station"))


@receiver(post_save, sender=Event)
@receiver(post_save, sender=Station)
def _place_edited(
    sender: type, instance: Event | Station, created: bool, raw: bool, **_: Any
) -> None:
    if not created and not raw:
        _relocate(**{sender.__name__.lower(): instance})


@receiver([post_save, post_delete], sender=Rupture)
def _rupture_edited(instance: Rupture, raw: bool = False, **_: Any) -> None:
    if not raw:
        _relocate(event=instance.event_id)


@receiver([post_save, post_delete], sender=Channel)
def _channel_edited(instance: Channel, raw: bool = False, **_: Any) -> None:
    if not raw:
        _relocate(
            station=instance.station_id, location=instance.location, instrument=instance.code[:2]
        )


@receiver([post_save, post_delete], sender=Recording)
def _recording_edited(instance: Recording, raw: bool = False, **_: Any) -> None:
    if not raw:
        refresh_standing(instance.event_id, instance.station_id)
