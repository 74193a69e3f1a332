"""Arrival times and signal length to expect from an earthquake."""

import math
from functools import lru_cache
from typing import Any

KM_PER_DEGREE = 111.195
# For windows and matching only: never stored or reported as the event's depth.
WINDOW_DEPTH_KM = 10.0
_DEEPEST_KM = 800.0
_INTERPOLATE_RAYS = 1e9  # a tolerance so wide that TauP shoots no new rays


@lru_cache(maxsize=1)
def _earth_model() -> Any:
    from obspy.taup import TauPyModel

    return TauPyModel("iasp91")


@lru_cache(maxsize=64)
def _phases(depth_km: float, through_core: bool) -> list[Any]:
    """Tracing the rays is the slow part, and all of an event's stations share it."""
    from obspy.taup.seismic_phase import SeismicPhase

    model = _earth_model().model.depth_correct(depth_km)
    names = ["p", "P", "s", "S", *(("Pdiff", "PKIKP", "SKS", "SKIKS") if through_core else ())]
    return [SeismicPhase(name, model) for name in names]


def first_arrivals_s(distance_km: float, depth_km: float | None) -> tuple[float, float]:
    """Travel times of the first P and the first S wave in iasp91."""
    # TauP has no layer above sea level, and cannot split one at a depth of a few metres.
    depth_km = min(max(WINDOW_DEPTH_KM if depth_km is None else depth_km, 0.0), _DEEPEST_KM)
    degrees = distance_km / KM_PER_DEGREE
    arrivals = [
        arrival
        for phase in _phases(round(depth_km, 1), degrees > 80)
        for arrival in phase.calc_time(degrees, ray_param_tol=_INTERPOLATE_RAYS)
    ]
    # Rays miss some sources that lie on a layer boundary; the rough times stand in.
    rough_p_s, rough_s_s = rough_arrivals_s(distance_km, depth_km)
    return (
        min((float(a.time) for a in arrivals if a.name[0] in "pP"), default=rough_p_s),
        min((float(a.time) for a in arrivals if a.name[0] in "sS"), default=rough_s_s),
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
