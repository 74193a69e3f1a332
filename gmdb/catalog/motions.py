"""Which of a recording's measurements stands for it."""

from collections.abc import Callable, Iterator

from django.db.models import F, OuterRef, Prefetch, QuerySet, Subquery, Value
from django.db.models.functions import StrIndex

from gmdb.catalog.models import Measurement, Recording

# With no component asked for: RotD50, or else the nearest thing that a recording has.
HORIZONTALS_BEST_FIRST = (
    *("rotd50", "geomean", "unspecified", "larger", "rotd100", "rotd00"),
    *("h1", "h2", "north", "east", "transverse", "radial"),
)


def with_measurements(
    recordings: QuerySet[Recording], component: str = "", spectra: bool = True
) -> QuerySet[Recording]:
    """Prefetch what `candidates` chooses from, each with the ``run_id`` that measured it."""
    current = Measurement.objects.filter(
        is_current=True, component__in=[component] if component else HORIZONTALS_BEST_FIRST
    ).defer(
        "frequencies_hz", "fourier_m_s", *(() if spectra else ("periods_s", "psa_m_s2", "sa_m_s2"))
    )
    return recordings.select_related("event", "station__network").prefetch_related(
        Prefetch(
            "measurements",
            current.annotate(run_id=F("processing__run")),
            to_attr="prefetched_measurements",
        )
    )


def candidates(recording: Recording) -> Iterator[Measurement]:
    """Best first: by component, then measured before reported."""

    def rank(measurement: Measurement) -> tuple[int, str]:
        known = measurement.component in HORIZONTALS_BEST_FIRST
        return HORIZONTALS_BEST_FIRST.index(
            measurement.component
        ) if known else 0, measurement.provenance

    return iter(sorted(recording.prefetched_measurements, key=rank))  # type: ignore[attr-defined]


def best_value(
    recording: Recording, read: Callable[[Measurement], float | None]
) -> tuple[Measurement, float] | None:
    """The best measurement that has a positive value, with that value."""
    return next(((found, value) for found in candidates(recording) if (value := read(found))), None)


def horizontal_scalar(field: str) -> Subquery:
    """`best_value` of one column as SQL, for filtering and sorting recordings."""
    known = Measurement.objects.filter(
        recording=OuterRef("pk"),
        is_current=True,
        component__in=HORIZONTALS_BEST_FIRST,
        **{f"{field}__gt": 0},
    )
    order = StrIndex(Value(" ".join(HORIZONTALS_BEST_FIRST)), F("component"))
    return Subquery(known.order_by(order, "provenance").values(field)[:1])
