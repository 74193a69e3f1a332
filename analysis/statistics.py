"""Means with intervals, and robust outliers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analysis.arrays import Floats, Mask


@dataclass(frozen=True)
class Estimate:
    """A value with its 95 % interval, which a single observation does not have."""

    value: float
    interval: tuple[float, float] | None
    count: int

    def antilog(self) -> "Estimate":
        interval = self.interval and (10 ** self.interval[0], 10 ** self.interval[1])
        return Estimate(10**self.value, interval, self.count)


def standard_error(values: Floats) -> float | None:
    return float(values.std(ddof=1) / np.sqrt(values.size)) if values.size > 1 else None


def with_error(value: float, error: float | None, count: int, spare: int | None = None) -> Estimate:
    """Student's interval, by default with one degree of freedom less than the count."""
    if error is None:
        return Estimate(float(value), None, count)
    reach = special.stdtrit(spare or count - 1, 0.975) * error
    return Estimate(float(value), (float(value - reach), float(value + reach)), count)


def mean(values: ArrayLike) -> Estimate:
    array = np.asarray(values, dtype=float)
    return with_error(array.mean(), standard_error(array), array.size)


def log_mean(values: ArrayLike) -> Estimate:
    return mean(np.log10(values)).antilog()


def outliers(values: Floats, deviations: float, least_deviation: float) -> Mask:
    """Values far from the median, by a scaled median deviation of at least ``least_deviation``."""
    away = np.abs(values - np.median(values))
    return away > deviations * max(1.4826 * float(np.median(away)), least_deviation)


def confidence_ellipse(centre: ArrayLike, covariance: Floats) -> Floats:
    """The x and y of the outline that holds 95 % of a normal distribution in two dimensions."""
    variances, axes = np.linalg.eigh(covariance)
    turn = np.linspace(0, 2 * np.pi, 73)
    radii = np.sqrt(-2 * np.log(0.05) * np.maximum(variances, 0))
    return np.asarray(centre)[:, None] + axes * radii @ [np.cos(turn), np.sin(turn)]
