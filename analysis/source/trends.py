"""Stress drop against depth, and between groups (Lindley & Archuleta 1993, figures 2-5)."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from analysis import statistics
from analysis.arrays import Floats


@dataclass(frozen=True)
class Test:
    estimate: statistics.Estimate
    p_value: float


def depth_slope(depths_km: Floats, stress_drops: Floats) -> Test | None:
    """The slope of log stress drop per km; None unless three events span some depth."""
    known = np.isfinite(depths_km)
    if known.sum() < 3 or np.ptp(depths_km[known]) == 0 or np.ptp(stress_drops[known]) == 0:
        return None
    line = stats.linregress(depths_km[known], np.log10(stress_drops[known]))
    count = int(known.sum())
    return Test(
        statistics.with_error(line.slope, line.stderr, count, count - 2), float(line.pvalue)
    )


def compare(first: Floats, second: Floats) -> Test | None:
    """The ratio of two log-averages, by Welch's test; None unless both have a scatter."""
    if min(first.size, second.size) < 2 or np.ptp(first) == 0 or np.ptp(second) == 0:
        return None
    logs = np.log10(first), np.log10(second)
    welch = stats.ttest_ind(*logs, equal_var=False)
    low, high = welch.confidence_interval()
    difference = statistics.Estimate(
        logs[0].mean() - logs[1].mean(), (low, high), first.size + second.size
    )
    return Test(difference.antilog(), float(welch.pvalue))
