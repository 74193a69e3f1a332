"""Directions without a sense, such as fast directions and stresses, in (-90°, 90°] from north."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def wrap_axis(degrees: Any) -> Any:
    return 90 - (90 - degrees) % 180


def angle_between_axes_deg(first_deg: Any, second_deg: Any) -> Any:
    return abs(wrap_axis(first_deg - second_deg))


def mean_axis(degrees: ArrayLike) -> tuple[float, float]:
    """The mean and the circular standard deviation, by doubling the angles."""
    resultant = np.exp(2j * np.radians(degrees)).mean()
    spread = np.sqrt(-2 * np.log(np.clip(abs(resultant), 1e-9, 1))) / 2
    return float(np.degrees(np.angle(resultant)) / 2), float(min(abs(np.degrees(spread)), 90))
