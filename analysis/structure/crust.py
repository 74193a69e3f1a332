"""The Moho from receiver functions: by the Ps delay, and by H-κ stacking (Zhu & Kanamori 2000)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.statistics import Estimate
from analysis.structure.deconvolution import TIMES_S, ReceiverFunction
from analysis.structure.settings import CrustSettings

REFERENCE_SLOWNESS_S_KM = 0.06
FEWEST_FUNCTIONS = 5
_DEPTH_STEP_KM, _RATIO_STEP = 0.2, 0.01
_WIDEST_RATIO_SHARE = 0.75
_BEFORE_P = (TIMES_S >= -8) & (TIMES_S <= -1.5)


@dataclass(frozen=True)
class Crust:
    """``surface`` is ``[ratio, depth]``, and ``stack`` is corrected to the reference slowness.

    ``doubt`` says why the H-κ maximum is not resolved, and is empty if it is.
    """

    depth_km: Estimate
    vp_vs: Estimate
    doubt: str
    ps_delay_s: Estimate | None
    ps_depth_km: Estimate | None
    depths_km: Floats
    ratios: Floats
    surface: Floats
    resampled: Floats
    stack: Floats
    stack_error: Floats


def delays_s_per_km(slowness_s_km: Any, vp_km_s: float, vp_vs: Any) -> tuple[Any, Any, Any]:
    """Of Ps, PpPs and PpSs + PsPs after P, for each km of crust."""
    p = np.sqrt(vp_km_s**-2 - slowness_s_km**2)
    s = np.sqrt((vp_vs / vp_km_s) ** 2 - slowness_s_km**2)
    return s - p, s + p, 2 * s


def moved_out(samples: Floats, slowness_s_km: float, settings: CrustSettings) -> Floats:
    """Stretched so that Ps comes when it would at the reference slowness."""
    own, reference = (
        delays_s_per_km(slowness, settings.vp_km_s, settings.assumed_vp_vs)[0]
        for slowness in (slowness_s_km, REFERENCE_SLOWNESS_S_KM)
    )
    return np.interp(np.where(TIMES_S > 0, TIMES_S * own / reference, TIMES_S), TIMES_S, samples)


def find_crust(functions: Sequence[ReceiverFunction], settings: CrustSettings, seed: int) -> Crust:
    """Intervals are the central 95 % of the maxima found when the events are resampled."""
    count = len(functions)
    depths_km, ratios = (
        np.linspace(low, high, round((high - low) / step) + 1)
        for low, high, step in (
            (settings.min_depth_km, settings.max_depth_km, _DEPTH_STEP_KM),
            (settings.min_vp_vs, settings.max_vp_vs, _RATIO_STEP),
        )
    )
    weights = np.array(settings.weights) * [1, 1, -1] / sum(settings.weights)
    surfaces = np.zeros((count, ratios.size, depths_km.size), np.float32)
    for surface, function in zip(surfaces, functions, strict=True):
        delays = delays_s_per_km(function.slowness_s_km, settings.vp_km_s, ratios[:, None])
        for weight, delay in zip(weights, delays, strict=True):
            surface += weight * np.interp(delay * depths_km, TIMES_S, function.radial, right=0)
    # The first row is the data as they are.
    draws = np.random.default_rng(seed).multinomial(
        count, [1 / count] * count, settings.bootstrap_samples
    )
    shares = np.vstack([np.ones(count), draws]) * _trust(functions, settings)
    shares = (shares / shares.sum(axis=1, keepdims=True)).astype(np.float32)
    flat = surfaces.reshape(count, -1)
    peaks = np.concatenate([(part @ flat).argmax(axis=1) for part in np.array_split(shares, 10)])
    rows, columns = np.unravel_index(peaks, surfaces.shape[1:])
    depth_km = _estimate(depths_km[columns], count, _DEPTH_STEP_KM)
    vp_vs = _estimate(ratios[rows], count, _RATIO_STEP)
    is_on_edge = rows[0] in (0, ratios.size - 1) or columns[0] in (0, depths_km.size - 1)

    corrected = np.array([moved_out(f.radial, f.slowness_s_km, settings) for f in functions])
    per_km = delays_s_per_km(REFERENCE_SLOWNESS_S_KM, settings.vp_km_s, settings.assumed_vp_vs)[0]
    stacks = shares @ corrected
    delays_s = _peak_times_s(stacks, per_km * depths_km[0], per_km * depths_km[-1])
    has_ps = bool(np.isfinite(delays_s[0]))
    return Crust(
        depth_km,
        vp_vs,
        _doubt(depth_km, vp_vs, is_on_edge, settings),
        _estimate(delays_s, count) if has_ps else None,
        _estimate(delays_s / per_km, count) if has_ps else None,
        depths_km,
        ratios,
        np.tensordot(shares[0], surfaces, 1).astype(float),
        np.array([depths_km[columns[1:]], ratios[rows[1:]]]),
        stacks[0],
        stacks[1:].std(axis=0),
    )


def _trust(functions: Sequence[ReceiverFunction], settings: CrustSettings) -> Floats:
    """Inversely as the noise before P, lest a few poor functions steer the weak multiples.

    None counts for more than twice the median, and all count alike if they hold nothing there.
    """
    noise = np.array([function.radial[_BEFORE_P].std() for function in functions])
    least = np.median(noise) / 2
    if settings.weighting == "equal" or not least > 1e-6 * np.abs(functions[0].radial).max():
        return np.ones(noise.size)
    return 1 / np.maximum(noise, least)


def _estimate(values: Floats, count: int, step: float = 0.0) -> Estimate:
    """The first value, with the others' interval, which a grid widens by half its step."""
    low, high = np.nanpercentile(values, [2.5, 97.5]).tolist()
    interval = (low - step / 2, high + step / 2) if count >= FEWEST_FUNCTIONS else None
    return Estimate(round(float(values[0]), 6), interval, count)


def _peak_times_s(stacks: Floats, from_s: float, to_s: float) -> Floats:
    """Of each stack's highest positive peak in the span, between samples; NaN where it has none."""
    inside = np.flatnonzero((from_s <= TIMES_S) & (to_s >= TIMES_S))
    before, at, after = (stacks[:, inside + shift] for shift in (-1, 0, 1))
    heights = np.where((at > before) & (at >= after), at, 0)
    best = np.arange(len(stacks)), heights.argmax(axis=1)
    bend = np.minimum(before[best] - 2 * at[best] + after[best], -1e-30)
    offsets = (before[best] - after[best]) / (2 * bend) * (TIMES_S[1] - TIMES_S[0])
    return np.where(heights[best] > 0, TIMES_S[inside][best[1]] + offsets, np.nan)


def _doubt(depth_km: Estimate, vp_vs: Estimate, is_on_edge: bool, settings: CrustSettings) -> str:
    if depth_km.interval is None or vp_vs.interval is None:
        return f"it has fewer than {FEWEST_FUNCTIONS} receiver functions"
    if np.ptp(depth_km.interval) > settings.max_interval_km:
        return "the stack has rival maxima, from {:.0f} to {:.0f} km".format(*depth_km.interval)
    if is_on_edge:
        return "the maximum lies on the edge of the grid"
    if np.ptp(vp_vs.interval) > _WIDEST_RATIO_SHARE * (settings.max_vp_vs - settings.min_vp_vs):
        return "Vp/Vs could be anything from {:.2f} to {:.2f}".format(*vp_vs.interval)
    return ""
