"""What the API gives of each kind of row: its schema, and how it is read."""

from typing import Any

from django.db.models import QuerySet
from ninja import Schema
from ninja.orm.fields import TYPES
from pydantic import create_model

from gmdb.catalog import models
from gmdb.runs.models import Run


class Shape:
    """Of a model's own columns, less those left out, and of ``related`` ones under new names."""

    def __init__(self, model: Any, leave_out: str = "", **related: str) -> None:
        own = [f for f in model._meta.concrete_fields if f.name not in leave_out.split()]
        self.paths = {field.attname: field.attname for field in own} | related
        kinds: dict[str, Any] = dict.fromkeys(related, (str | None, ...))
        for field in own:
            kind: Any = (
                int
                if field.is_relation
                else Any
                if field.get_internal_type() == "JSONField"
                else TYPES[field.get_internal_type()]
            )
            kinds[field.attname] = kind | None if field.null and kind is not Any else kind, ...
        self.schema = create_model(model.__name__, __base__=Schema, **kinds)

    def __call__(self, rows: QuerySet) -> list[dict[str, Any]]:
        return [
            dict(zip(self.paths, row, strict=True))
            for row in rows.values_list(*self.paths.values())
        ]

    def with_lists(self, *names: str) -> type:
        """The schema of one row in detail."""
        more: dict[str, Any] = dict.fromkeys(names, (Any, ...))
        return create_model(f"{self.schema.__name__}Detail", __base__=self.schema, **more)


EVENT = Shape(models.Event, "code_is_generated origin_code authority")
ORIGIN = Shape(models.Origin, "id event")
MAGNITUDE = Shape(models.Magnitude, "id event")
PICK = Shape(models.Pick, "id event")
RUPTURE = Shape(models.Rupture, "id event")
MECHANISM = Shape(models.FocalMechanism, event="event__code")
STATION = Shape(models.Station, "network", network="network__code")
CHANNEL = Shape(models.Channel, "station response_xml")
STRESS = Shape(models.StressIndicator)
RECORDING = Shape(
    models.Recording,
    "reported_geometry reported_doubt",
    event="event__code",
    network="station__network__code",
    station="station__code",
)
MEASUREMENT = Shape(
    models.Measurement, "recording is_current periods_s psa_m_s2 sa_m_s2 frequencies_hz fourier_m_s"
)
RUN = Shape(
    Run,
    "lane attempts working_on lost_on created_by heartbeat_at signature refreshed_by decisions "
    "read_at embargo_until "
    "log summary notes tables figures layers attachments product software",
)
