"""Arrival times and signal length to expect from an earthquake."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

KM_PER_DEGREE = 111.195
TELESEISMIC_KM = 25 * KM_PER_DEGREE
DISTANT_PHASES = ("P", "Pdiff", "PKIKP", "S", "SKS", "SKKS")
# For windows and matching only: never stored or reported as the event's depth.
WINDOW_DEPTH_KM = 10.0
_DEEPEST_KM = 800.0
_INTERPOLATE_RAYS = 1e9  # a tolerance so wide that TauP shoots no new rays


class Arrival(NamedTuple):
    time_s: float
    slowness_s_km: float


@lru_cache(maxsize=1)
def _earth_model() -> Any:
    from obspy.taup import TauPyModel

    return TauPyModel("iasp91")


@lru_cache(maxsize=64)
def _model_from(depth_km: float) -> Any:
    return _earth_model().model.depth_correct(depth_km)


@lru_cache(maxsize=1024)
def _phase(depth_km: float, name: str) -> Any:
    """Tracing the rays is the slow part, and all of an event's stations share it."""
    from obspy.taup.seismic_phase import SeismicPhase

    return SeismicPhase(name, _model_from(depth_km))


def _source_depth_km(depth_km: float | None) -> float:
    """TauP has no layer above sea level, and cannot split one at a depth of a few metres."""
    return min(max(WINDOW_DEPTH_KM if depth_km is None else depth_km, 0.0), _DEEPEST_KM)


def arrivals(distance_km: float, depth_km: float | None, *names: str) -> dict[str, Arrival]:
    """The first arrival in iasp91 of each of these phases that reaches the distance."""
    found = {}
    for name in names:
        phase = _phase(round(_source_depth_km(depth_km), 1), name)
        if rays := phase.calc_time(distance_km / KM_PER_DEGREE, ray_param_tol=_INTERPOLATE_RAYS):
            first = min(rays, key=lambda ray: ray.time)
            found[name] = Arrival(float(first.time), first.ray_param_sec_degree / KM_PER_DEGREE)
    return found


def first_arrivals_s(distance_km: float, depth_km: float | None) -> tuple[float, float]:
    """Travel times of the first P and the first S wave in iasp91."""
    through_core = ("Pdiff", "PKIKP", "SKS", "SKIKS") if distance_km > 80 * KM_PER_DEGREE else ()
    found = arrivals(distance_km, depth_km, "p", "P", "s", "S", *through_core).items()
    # Rays miss some sources that lie on a layer boundary; the rough times stand in.
    rough_p_s, rough_s_s = rough_arrivals_s(distance_km, _source_depth_km(depth_km))
    return (
        min((a.time_s for name, a in found if name[0] in "pP"), default=rough_p_s),
        min((a.time_s for name, a in found if name[0] in "sS"), default=rough_s_s),
    )


def rough_arrivals_s(distance_km: float, depth_km: float | None) -> tuple[float, float]:
    """P and S travel times within about a tenth of iasp91, cheap enough to screen a catalog."""
    slant_km = math.hypot(distance_km, WINDOW_DEPTH_KM if depth_km is None else depth_km)
    p_s = min(slant_km / 5.9, 7 + slant_km / 8.0, 115 + slant_km / 12.8, 310 + slant_km / 21)
    return p_s, 1.78 * p_s


def source_duration_s(magnitude: float) -> float:
    """Roughly the inverse corner frequency of a Brune source with a 30 bar stress drop."""
    return 10 ** (0.5 * magnitude - 2.25)


def shaking_duration_s(magnitude: float, distance_km: float) -> float:
    """A generous time after the S arrival by which the shaking has died down."""
    return 20 + 3 * source_duration_s(magnitude) + 0.4 * distance_km
