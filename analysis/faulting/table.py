"""Means by faulting class in which every earthquake counts once (Aptikaev & Kopnichev 1980)."""

import numpy as np
from scipy import special

from analysis.arrays import Floats
from analysis.statistics import Estimate, standard_error

CONFIDENCE = 0.7
QUANTITIES = {
    "log_ao_ae": "log Ao/Ae",
    "log_to_te": "log To/Te",
    "log_do_de": "log do/de",
    "log_ah_av": "log Ah/Av",
    "log_th_tv": "log Th/Tv",
    "log_dh_dv": "log dh/dv",
    "n": "n",
}
# The means, half their 70 % intervals and the numbers of earthquakes, from reverse to normal.
PAPER = {
    "log_ao_ae": (
        (0.35, 0.11, 0.22, 0.06, -0.06),
        (0.13, 0.17, 0.08, 0.13, 0.20),
        (16, 5, 17, 6, 9),
    ),
    "log_to_te": (
        (-0.05, 0.00, 0.07, 0.10, 0.00),
        (0.13, 0.16, 0.09, 0.16, 0.13),
        (16, 5, 16, 6, 8),
    ),
    "log_do_de": (
        (0.19, 0.12, 0.30, 0.23, 0.35),
        (0.15, 0.14, 0.08, 0.32, 0.10),
        (16, 4, 14, 6, 8),
    ),
    "log_ah_av": (
        (0.32, 0.32, 0.27, 0.13, 0.17),
        (0.13, 0.08, 0.07, 0.10, 0.11),
        (12, 5, 12, 5, 5),
    ),
    "log_th_tv": (
        (0.13, 0.19, 0.16, 0.21, 0.29),
        (0.12, 0.09, 0.09, 0.09, 0.08),
        (12, 4, 12, 5, 4),
    ),
    "log_dh_dv": (
        (-0.22, -0.27, -0.14, -0.03, 0.01),
        (0.14, 0.10, 0.07, 0.05, 0.10),
        (12, 3, 12, 6, 4),
    ),
    "n": (
        (0.04, 0.21, -0.05, -0.22, -0.22),
        (0.04, 0.03, 0.03, 0.03, 0.03),
        (16, 6, 10, 5, 6),
    ),
}


def _with_interval(value: float, error: float | None, spare: float, count: int) -> Estimate:
    if error is None:
        return Estimate(value, None, count)
    reach = float(special.stdtrit(spare, 0.5 + CONFIDENCE / 2)) * error
    return Estimate(value, (value - reach, value + reach), count)


def class_mean(event_means: Floats) -> Estimate:
    """With Student's 70 % interval."""
    count = event_means.size
    return _with_interval(float(event_means.mean()), standard_error(event_means), count - 1, count)


def class_difference(first: Floats, second: Floats) -> Estimate:
    """Of two classes' event means, with Welch's 70 % interval."""
    value, count = float(first.mean() - second.mean()), first.size + second.size
    if min(first.size, second.size) < 2:
        return Estimate(value, None, count)
    sizes = np.array([first.size, second.size])
    variances = np.array([first.var(ddof=1), second.var(ddof=1)]) / sizes + 1e-30
    spare = variances.sum() ** 2 / np.sum(variances**2 / (sizes - 1))
    return _with_interval(value, float(np.sqrt(variances.sum())), spare, count)
