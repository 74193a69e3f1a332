"""A station's anisotropy from all its measurements: stacked surfaces, and one layer against two."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy import fft, optimize, signal, special

from analysis.arrays import Floats
from analysis.structure.axes import wrap_axis
from analysis.structure.records import turned
from analysis.structure.settings import SplittingSettings
from analysis.structure.splitting import DT_S, FAST_DEG, Split, Window

FEWEST_MEASUREMENTS = 5
FEWEST_DIRECTIONS = 3
_SECTOR_DEG = 15.0
_PAD_S = 4.0
_KEPT_POWER = 0.995
_TRIAL_DEG, _TRIAL_S = np.arange(-75.0, 91.0, 15.0), np.array([0.4, 0.8, 1.3, 2.0])
_STARTS = 6
_HALF_STEP = np.array([-0.5, 0.5])


@dataclass(frozen=True)
class Stack:
    """The direction's interval runs clockwise through its value."""

    split: Split
    fast_interval_deg: tuple[float, float]
    delay_interval_s: tuple[float, float]


def _draws(count: int, samples: int, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).multinomial(count, [1 / count] * count, samples)


def stack(splits: Sequence[Split], seed: int = 0) -> Stack:
    """Wolfe & Silver (1998), with each surface weighted by its degrees of freedom.

    The F test's region is too small where measurements disagree, so the intervals also span
    95 % of the results of resampling them.
    """
    weights = np.maximum([split.freedom for split in splits], 1)
    surfaces = np.array([split.surface for split in splits])
    best = Split.of(np.tensordot(weights, surfaces, 1), float(weights.sum()))
    rows, columns = np.unravel_index(
        (_draws(len(splits), 200, seed) * weights @ surfaces.reshape(len(splits), -1)).argmin(
            axis=1
        ),
        best.surface.shape,
    )
    degrees = best.fast_deg + wrap_axis(FAST_DEG[rows] - best.fast_deg)
    fast_deg, delay_s = (
        (min(low, found[0]), max(high, found[1]))
        for (low, high), found in (
            (best.fast_interval_deg, np.percentile(degrees, [2.5, 97.5]) + _HALF_STEP),
            (
                best.delay_interval_s,
                DT_S * (np.percentile(columns, [2.5, 97.5]) + _HALF_STEP).clip(0),
            ),
        )
    )
    return Stack(best, fast_deg, delay_s)


def thickness_km(delay_s: float, anisotropy_percent: float, vs_km_s: float) -> float:
    return delay_s * vs_km_s / (anisotropy_percent / 100)


@dataclass(frozen=True)
class TwoLayers:
    """Each layer is a fast direction and a delay. ``p_value`` is against a single layer.

    ``errors``, the lower's two and then the upper's, are given only where two layers are better.
    """

    lower: tuple[float, float]
    upper: tuple[float, float]
    p_value: float
    frequency_hz: float
    errors: tuple[float, ...] | None

    def apparent(self, back_azimuths_deg: Floats) -> tuple[Floats, Floats]:
        """What a single layer would seem to be, at this frequency (Silver & Savage 1994)."""
        first, second = (
            2 * np.radians(deg - back_azimuths_deg) for deg, _ in (self.lower, self.upper)
        )
        one, two = (np.pi * self.frequency_hz * delay_s for _, delay_s in (self.lower, self.upper))
        both = np.sin(one) * np.sin(two)
        a_along = np.cos(one) * np.cos(two) - both * np.cos(second - first)
        a_across = -both * np.sin(second - first)
        c_along, c_across = (
            np.cos(one) * np.sin(two) * part(second) + np.cos(two) * np.sin(one) * part(first)
            for part in (np.cos, np.sin)
        )
        angle = np.arctan2(a_across**2 + c_across**2, a_across * a_along + c_across * c_along)
        phase = np.arctan2(c_across, a_along * np.sin(angle) - a_across * np.cos(angle))
        phase = (phase + np.pi / 2) % np.pi - np.pi / 2
        fast_deg = back_azimuths_deg + np.degrees(angle) / 2 + 90 * (phase < 0)
        return wrap_axis(fast_deg), np.abs(phase) / (np.pi * self.frequency_hz)


class _Spectra:
    """The windows' spectra, from which any layers can be stripped exactly."""

    def __init__(self, windows: Sequence[Window]) -> None:
        pieces = [
            w.record.between(w.start_s - _PAD_S, w.end_s + 2 * _PAD_S).samples for w in windows
        ]
        length = max(piece.shape[1] for piece in pieces) + round(3 * _PAD_S / DT_S)
        spectra = np.array(
            [
                fft.rfft(
                    turned(piece, w.back_azimuth_deg) * signal.windows.tukey(piece.shape[1], 0.4),
                    length,
                )
                for piece, w in zip(pieces, windows, strict=True)
            ]
        )
        power = np.sum(np.abs(spectra) ** 2, axis=1)
        shares = np.mean(power / power.sum(axis=1, keepdims=True), axis=0)
        kept = int(np.searchsorted(np.cumsum(shares), _KEPT_POWER)) + 1
        self.hz = fft.rfftfreq(length, DT_S)[:kept]
        self.dominant_hz = float(np.average(self.hz, weights=shares[:kept]))
        self.radial, self.transverse = spectra[:, 0, :kept], spectra[:, 1, :kept]
        self.back_azimuths = np.radians([[window.back_azimuth_deg] for window in windows])

    def energy_left(self, layers: Any) -> Floats:
        """On each transverse, for pairs of direction and delay from the surface down.

        They may be arrays of trials, whose axis then comes first.
        """
        radial, transverse = self.radial, self.transverse
        for fast_deg, delay_s in layers:
            angle = 2 * (np.radians(fast_deg)[..., None, None] - self.back_azimuths)
            half = np.pi * self.hz * np.asarray(delay_s)[..., None, None]
            along, across = -1j * np.sin(half) * np.cos(angle), -1j * np.sin(half) * np.sin(angle)
            radial, transverse = (
                (np.cos(half) + along) * radial + across * transverse,
                across * radial + (np.cos(half) - along) * transverse,
            )
        return np.sum(np.abs(transverse) ** 2, axis=-1)


def fit_two_layers(
    windows: Sequence[Window], freedoms: Floats, settings: SplittingSettings, seed: int = 0
) -> TwoLayers | None:
    """None unless enough measurements come from enough directions, which repeat every 90°.

    The misfit is the transverse energy over each record's own least. The F test judges the
    second layer by what both layers still fail to explain, so that it does not mistake
    disagreement between records for structure.
    """
    sectors = {int(window.back_azimuth_deg % 90 // _SECTOR_DEG) for window in windows}
    if len(windows) < FEWEST_MEASUREMENTS or len(sectors) < FEWEST_DIRECTIONS:
        return None
    spectra, max_delay_s = _Spectra(windows), settings.max_delay_s
    delays_s = np.arange(0, max_delay_s, 0.1)
    singles = np.concatenate(
        [
            spectra.energy_left([(np.full(delays_s.size, deg), delays_s)])
            for deg in range(-87, 91, 3)
        ]
    )
    weights = np.maximum(freedoms, 1) / np.maximum(singles.min(axis=0), 1e-6 * singles.max(axis=0))

    def misfit(values: Floats, counts: Any = 1) -> Any:
        return spectra.energy_left(values.reshape(-1, 2, *values.shape[1:])) @ (weights * counts)

    def refined(start: Floats, counts: Any = 1) -> Any:
        bounds = [(-np.inf, np.inf), (0, max_delay_s)] * (start.size // 2)
        steps = np.vstack([np.zeros(start.size), np.diag(np.resize([8, 0.2], start.size))])
        options = {"initial_simplex": start + steps, "xatol": 0.02, "fatol": 0.01}
        return optimize.minimize(
            misfit, start, (counts,), method="Nelder-Mead", bounds=bounds, options=options
        )

    row, column = divmod(int((singles @ weights).argmin()), delays_s.size)
    one = refined(np.array([-87.0 + 3 * row, delays_s[column]]))
    trials = np.array(list(product(_TRIAL_DEG, np.minimum(_TRIAL_S, max_delay_s), repeat=2)))
    scores = np.concatenate([misfit(part.T) for part in np.array_split(trials, 12)])
    two = min(map(refined, trials[np.argsort(scores)[:_STARTS]]), key=lambda found: found.fun)

    spare = 2 * len(windows) - 4
    unexplained = max((two.fun - singles.min(axis=0) @ weights) / spare, 1.0)
    p_value = special.fdtrc(2, spare, max(one.fun - two.fun, 0) / 2 / unexplained)
    upper, lower = ((float(wrap_axis(deg)), float(delay_s)) for deg, delay_s in two.x.reshape(2, 2))
    errors = None
    if p_value < settings.significance:
        shifts = np.array([refined(two.x, c).x for c in _draws(len(windows), 30, seed)]) - two.x
        shifts[:, ::2] = wrap_axis(shifts[:, ::2])
        errors = tuple(np.roll(np.sqrt(np.mean(shifts**2, axis=0)), 2).tolist())
    return TwoLayers(lower, upper, float(p_value), spectra.dominant_hz, errors)
