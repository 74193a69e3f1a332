"""An event's source parameters from its stations' spectra."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analysis import statistics
from analysis.arrays import Floats
from analysis.errors import AnalysisError
from analysis.source.fitting import (
    CORNER_STEP_LOG,
    Profile,
    StationFit,
    fit_station,
    profile_corner,
)
from analysis.source.settings import SpectrumSettings
from analysis.source.spectra import StationSpectrum
from analysis.statistics import Estimate

_FEWEST_TO_JUDGE_OUTLIERS = 5
_LEAST_LOG_DEVIATION = 0.1  # stations that agree very well make no outlier of an ordinary one
_OWN_INTERVALS = {
    "moment_n_m": "moment_interval_n_m",
    "t_star_s": "t_star_interval_s",
    "corner_hz": "corner_interval_hz",
    "stress_drop_mpa": "stress_drop_interval_mpa",
}
_NEED_THE_CORNER = ("corner_hz", "radius_m", "stress_drop_mpa", "energy_j", "apparent_stress_mpa")


@dataclass(frozen=True)
class EventFit:
    """``estimates`` are by field of `StationFit`. Those that need the corner are absent if too
    few stations have it inside their band. ``left_out`` gives each station's reason, or nothing.
    """

    stations: list[StationFit]
    left_out: list[str]
    estimates: dict[str, Estimate]


def fit_event(
    spectra: list[StationSpectrum], distances_km: list[float], settings: SpectrumSettings
) -> EventFit:
    """Log-averages over stations. Their scatter gives the intervals, which therefore hold each
    station's trade-off between corner and t*, and site effects too."""
    _require(len(spectra), "have a usable spectrum", settings)
    pairs = list(zip(spectra, distances_km, strict=True))
    profiles = [profile_corner(spectrum, km, settings) for spectrum, km in pairs]

    def fit_all(corner_index: int | None) -> list[StationFit]:
        return [
            fit_station(spectrum, profile, km, settings, corner_index)
            for (spectrum, km), profile in zip(pairs, profiles, strict=True)
        ]

    fits = fit_all(_shared_corner(profiles) if settings.joint else None)
    left_out = _reasons(fits, settings)
    kept = [index for index, reason in enumerate(left_out) if not reason]
    _require(len(kept), "are left once outliers and corners below the band are taken out", settings)
    if settings.joint:
        fits = fit_all(_shared_corner([profiles[index] for index in kept]))
    estimates = _averages([fits[index] for index in kept], settings)
    if settings.joint and len(kept) > 1:
        estimates = _with_shared_error(estimates, kept, profiles, fit_all)
    if len(kept) == 1:
        for name in estimates.keys() & _OWN_INTERVALS.keys():
            own = getattr(fits[kept[0]], _OWN_INTERVALS[name])
            estimates[name] = Estimate(estimates[name].value, own, 1)
    return EventFit(fits, left_out, estimates)


def _require(count: int, what: str, settings: SpectrumSettings) -> None:
    if count < settings.min_stations:
        raise AnalysisError(
            f"Too few stations: {count} {what}, and {settings.min_stations} are needed."
        )


def _shared_corner(profiles: list[Profile]) -> int:
    return int(np.sum([profile.deviance for profile in profiles], axis=0).argmin())


def _reasons(fits: list[StationFit], settings: SpectrumSettings) -> list[str]:
    reasons = [
        "Its corner lies below its band, so its moment is unknown." * fit.corner_below_band
        for fit in fits
    ]
    for name, label, judged in (
        ("moment_n_m", "moment", [not fit.corner_below_band for fit in fits]),
        (
            "corner_hz",
            "corner",
            [not (fit.corner_below_band or fit.corner_above_band) for fit in fits],
        ),
    ):
        indices = np.flatnonzero(judged)
        if indices.size < _FEWEST_TO_JUDGE_OUTLIERS:
            continue
        logs = np.log10([getattr(fits[index], name) for index in indices])
        far = statistics.outliers(logs, settings.outlier_deviations, _LEAST_LOG_DEVIATION)
        for index, ratio in zip(indices[far], 10 ** (logs - np.median(logs))[far], strict=True):
            reasons[index] = (
                reasons[index] or f"Outlier: its {label} is {ratio:.2g} times the median."
            )
    return reasons


def _averages(fits: list[StationFit], settings: SpectrumSettings) -> dict[str, Estimate]:
    def column(name: str, rows: list[StationFit]) -> Floats:
        return np.array([getattr(fit, name) for fit in rows])

    estimates = {"moment_n_m": statistics.log_mean(column("moment_n_m", fits))}
    estimates |= {name: statistics.mean(column(name, fits)) for name in ("t_star_s", "falloff")}
    cornered = [fit for fit in fits if not fit.corner_above_band]
    # If most stations cannot see the corner, those that seem to are a biased few.
    if len(cornered) >= max(settings.min_stations, len(fits) / 2):
        estimates |= {
            name: statistics.log_mean(column(name, cornered)) for name in _NEED_THE_CORNER
        }
    return estimates


def _with_shared_error(
    estimates: dict[str, Estimate],
    kept: list[int],
    profiles: list[Profile],
    fit_all: Callable[[int | None], list[StationFit]],
) -> dict[str, Estimate]:
    """Stations that share a corner share its error, so leave each out in turn and fit again."""
    fits_at: dict[int, list[StationFit]] = {}
    trials = []
    for absent in kept:
        others = [index for index in kept if index != absent]
        corner = _shared_corner([profiles[index] for index in others])
        fits_at[corner] = fits_at.get(corner) or fit_all(corner)
        trials.append([fits_at[corner][index] for index in others])
    widened = {}
    for name, estimate in estimates.items():
        is_log = name not in ("t_star_s", "falloff")
        values = np.array([[getattr(fit, name) for fit in trial] for trial in trials])
        means = (np.log10(values) if is_log else values).mean(axis=1)
        centre = np.log10(estimate.value) if is_log else estimate.value
        # Every refit may land on the same step of the grid, which does not make it exact.
        error = np.hypot(means.std() * np.sqrt(len(kept) - 1), CORNER_STEP_LOG / 2 * is_log)
        found = statistics.with_error(centre, error, len(kept))
        widened[name] = found.antilog() if is_log else found
    return widened
