"""Units of ground motion, in the many spellings that metadata uses."""

import math
import re
from dataclasses import dataclass
from typing import Any

STANDARD_GRAVITY_M_S2 = 9.80665

DISPLACEMENT, VELOCITY, ACCELERATION = 0, 1, 2

_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
_NAMED_ACCELERATIONS = {
    "g": STANDARD_GRAVITY_M_S2,
    "gn": STANDARD_GRAVITY_M_S2,
    "%g": STANDARD_GRAVITY_M_S2 / 100,
    "mg": STANDARD_GRAVITY_M_S2 / 1e3,
    "ug": STANDARD_GRAVITY_M_S2 / 1e6,
    "gal": 1e-2,
    "gals": 1e-2,
    "mgal": 1e-5,
}
_TIME_DERIVATIVES = {
    "": DISPLACEMENT,
    "/s": VELOCITY,
    "s-1": VELOCITY,
    "/s2": ACCELERATION,
    "/s/s": ACCELERATION,
    "/ss": ACCELERATION,
    "s-2": ACCELERATION,
}
_WORDS = (
    (r"met(er|re)s?", "m"),
    (r"micro|[µμ]", "u"),
    (r"nano", "n"),
    (r"centi", "c"),
    (r"milli", "m"),
    (r"sec(ond)?s?", "s"),
    (r"per", "/"),
    (r"squared|²", "2"),
    (r"[\s()*^.·_]", ""),
)


@dataclass(frozen=True)
class MotionUnit:
    """A unit as its size in SI and the time derivative of displacement that it measures."""

    to_si: float
    derivative: int


def parse_motion_unit(text: str) -> MotionUnit | None:
    """Read ``NM/SEC**2``, ``cm/s``, ``g`` and the like; None if it is no unit of motion."""
    spelling = text.lower()
    for pattern, replacement in _WORDS:
        spelling = re.sub(pattern, replacement, spelling)
    if spelling in _NAMED_ACCELERATIONS:
        return MotionUnit(_NAMED_ACCELERATIONS[spelling], ACCELERATION)
    match = re.fullmatch(r"([cmun]?m)(.*)", spelling)
    if match is None or match[2] not in _TIME_DERIVATIVES:
        return None
    return MotionUnit(_METRES[match[1]], _TIME_DERIVATIVES[match[2]])


def spectral_displacement_m(psa_m_s2: Any, period_s: Any) -> Any:
    """SD, which is PSA over omega squared by definition, for numbers or arrays."""
    return psa_m_s2 * (period_s / (2 * math.pi)) ** 2
