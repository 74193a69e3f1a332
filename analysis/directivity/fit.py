"""Fits rupture azimuth and velocity ratio, and judges whether the data resolve them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats

from analysis.arrays import Floats
from analysis.directivity.settings import FitSettings
from analysis.errors import AnalysisError
from analysis.geometry.distances import azimuthal_gap_deg, wrap_azimuth

# Predicts each station's log residual from (rupture azimuth, velocity ratio), broadcasting
# both over leading axes.
Pattern = Callable[[np.ndarray, np.ndarray], Floats]

_GRID_AZIMUTH_STEP_DEG = 2.0
_GRID_RATIO_STEP = 0.02
_LEAST_SPARE_STATIONS = 2
_GRID_BLOCK = 2_000_000  # numbers held at once while searching


@dataclass(frozen=True)
class DirectivityFit:
    """Intervals hold 95 % of the bootstrap; an azimuth's runs clockwise from first to second.

    ``doubts`` says why the direction is not resolved, and is empty when it is.
    """

    azimuth_deg: float
    velocity_ratio: float
    azimuth_interval_deg: tuple[float, float]
    velocity_ratio_interval: tuple[float, float]
    terms: dict[str, float]
    predicted: Floats
    sigma_log: float
    variance_reduction: float
    p_value: float
    gap_deg: float
    ratio_on_bound: bool
    doubts: tuple[str, ...]
    resampled_azimuths_deg: Floats
    resampled_ratios: Floats


def fit_directivity(
    azimuths_deg: Floats,
    residuals_log: Floats,
    pattern: Pattern,
    linear_terms: dict[str, Floats],
    settings: FitSettings,
    seed: int = 0,
    symmetry_deg: float = 360.0,
) -> DirectivityFit:
    """Least squares for ``residual = pattern(azimuth, ratio) + sum(term * column)``.

    ``symmetry_deg`` is the period of the pattern in azimuth: 180 for a bilateral rupture.
    """
    count = residuals_log.size
    fixed = settings.rupture_azimuth_deg is not None
    design = np.array(list(linear_terms.values()), dtype=float).reshape(-1, count).T
    nonlinear = 1 if fixed else 2
    unknowns = nonlinear + design.shape[1]
    if count < unknowns + _LEAST_SPARE_STATIONS:
        raise AnalysisError(
            f"Too few stations: {count} can be used, and this fit needs at least "
            f"{unknowns + _LEAST_SPARE_STATIONS}."
        )

    rng = np.random.default_rng(seed)
    draws = rng.multinomial(count, np.full(count, 1 / count), settings.bootstrap_samples)
    weights = np.vstack([np.ones(count), draws])
    best = _search(residuals_log, pattern, design, weights, settings, symmetry_deg)
    remove_terms = np.linalg.pinv(design)

    def unexplained(values: Floats) -> Floats:
        return values - design @ (remove_terms @ values)

    def misfit(trial: Floats) -> Floats:
        azimuth = best[0, 0] if fixed else trial[1]
        return unexplained(residuals_log - pattern(np.asarray(azimuth), np.asarray(trial[0])))

    bounds = np.array([[0, -np.inf], [settings.max_velocity_ratio, np.inf]])[:, :nonlinear]
    solution = optimize.least_squares(misfit, best[0, ::-1][:nonlinear], bounds=tuple(bounds))
    ratio = float(solution.x[0])
    azimuth_deg = float(best[0, 0]) if fixed else wrap_azimuth(float(solution.x[1])) % symmetry_deg
    directive = pattern(np.asarray(azimuth_deg), np.asarray(ratio))
    terms = remove_terms @ (residuals_log - directive)

    squares = max(float((solution.fun**2).sum()), 1e-30)
    null_squares = max(float((unexplained(residuals_log) ** 2).sum()), squares)
    variance = squares / (count - unknowns)
    p_value = float(
        stats.f.sf((null_squares - squares) / nonlinear / variance, nonlinear, count - unknowns)
    )
    turns_deg = (best[1:, 0] - azimuth_deg + symmetry_deg / 2) % symmetry_deg - symmetry_deg / 2
    low_deg, high_deg = np.percentile(turns_deg, [2.5, 97.5])
    low_ratio, high_ratio = np.percentile(best[1:, 1], [2.5, 97.5])
    gap_deg = azimuthal_gap_deg(azimuths_deg)
    return DirectivityFit(
        azimuth_deg=azimuth_deg,
        velocity_ratio=ratio,
        azimuth_interval_deg=(
            wrap_azimuth(azimuth_deg + low_deg),
            wrap_azimuth(azimuth_deg + high_deg),
        ),
        velocity_ratio_interval=(float(low_ratio), float(high_ratio)),
        terms=dict(zip(linear_terms, terms.tolist(), strict=True)),
        predicted=directive + design @ terms,
        sigma_log=variance**0.5,
        variance_reduction=1 - squares / null_squares,
        p_value=p_value,
        gap_deg=gap_deg,
        ratio_on_bound=ratio > settings.max_velocity_ratio - 1e-3,
        doubts=_doubts(p_value, (high_deg - low_deg) * 360 / symmetry_deg, gap_deg, settings),
        resampled_azimuths_deg=azimuth_deg + turns_deg,
        resampled_ratios=best[1:, 1],
    )


def _search(
    residuals: Floats,
    pattern: Pattern,
    design: Floats,
    weights: Floats,
    settings: FitSettings,
    symmetry_deg: float,
) -> Floats:
    """The best (azimuth, ratio) on a grid for each row of station weights.

    The linear terms are solved exactly at every node, so all resamples cost a few matrix
    products and none can stop in a local minimum.
    """
    if settings.rupture_azimuth_deg is None:
        azimuths = np.arange(0, symmetry_deg, _GRID_AZIMUTH_STEP_DEG)
    else:
        azimuths = np.array([wrap_azimuth(settings.rupture_azimuth_deg)])
    steps = max(round(settings.max_velocity_ratio / _GRID_RATIO_STEP), 2)
    ratios = np.linspace(0, settings.max_velocity_ratio, steps + 1)[1:]
    nodes = np.array(np.meshgrid(azimuths, ratios)).reshape(2, -1).T

    weighted = weights[:, None, :] * design.T
    # Whitened so that the squares of its product with a residual are what the terms explain.
    values, vectors = np.linalg.eigh(weighted @ design)
    scales = np.where(values > 1e-9, np.maximum(values, 1e-9) ** -0.5, 0)
    explain = ((vectors * scales[:, None, :]).transpose(0, 2, 1) @ weighted).reshape(
        -1, len(residuals)
    )

    best, least = np.zeros(len(weights), int), np.full(len(weights), np.inf)
    block = max(_GRID_BLOCK // max(len(residuals), len(explain), len(weights)), 1)
    for start in range(0, len(nodes), block):
        trial = nodes[start : start + block]
        left = (residuals - pattern(trial[:, :1], trial[:, 1:])).T
        explained = (explain @ left).reshape(len(weights), design.shape[1], len(trial))
        squares = weights @ left**2 - (explained**2).sum(axis=1)
        better = squares.min(axis=1) < least
        best[better] = start + squares.argmin(axis=1)[better]
        least = np.minimum(least, squares.min(axis=1))
    return nodes[best]


def _doubts(
    p_value: float, interval_deg: float, gap_deg: float, settings: FitSettings
) -> tuple[str, ...]:
    doubts = []
    if p_value > settings.significance:
        doubts.append(f"directivity fits no better than none (p = {p_value:.2g})")
    if interval_deg > settings.max_interval_deg:
        doubts.append("the 95 % interval of the azimuth is too wide")
    if gap_deg > settings.max_gap_deg and settings.rupture_azimuth_deg is None:
        doubts.append(f"the stations leave a gap of {gap_deg:.0f}°")
    return tuple(doubts)
