"""The directivity function, and the corrections that isolate it."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats

RuptureModel = Literal["unilateral", "bilateral"]


def log_directivity(
    angle_deg: ArrayLike,
    velocity_ratio: ArrayLike,
    horizontal_share: ArrayLike = 1.0,
    rupture: RuptureModel = "unilateral",
) -> Floats:
    """log D of equation 2, ``D = 1 / (1 - (dv / beta) cos psi)``.

    ``angle_deg`` is the station's azimuth less the rupture's, and ``horizontal_share`` the
    sine of the ray's take-off angle. A bilateral rupture is the rms of two opposed ones.
    """
    along = np.asarray(velocity_ratio) * np.cos(np.radians(angle_deg)) * horizontal_share
    if rupture == "bilateral":
        return 0.5 * np.log10(((1 - along) ** -2 + (1 + along) ** -2) / 2)
    return -np.log10(1 - along)


def horizontal_share(distance_km: ArrayLike, depth_km: float) -> Floats:
    """The sine of the take-off angle of a straight ray."""
    return np.asarray(distance_km) / np.maximum(np.hypot(distance_km, depth_km), 1e-9)


def site_variation_log(first_residuals: Floats, second_residuals: Floats) -> float:
    """Scatter due to sites, from two events whose directivity cancels in their product.

    The product holds each site's term twice.
    """
    return float(np.std(first_residuals + second_residuals, ddof=1) / 2)
