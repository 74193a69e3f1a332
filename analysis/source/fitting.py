"""Fits level, corner frequency and t* to one station's spectrum.

At a given corner the other two are linear, so every corner on a fine grid is solved exactly.
That finds the global minimum, and traces the trade-off with t* along the way.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis.arrays import Floats
from analysis.source import model
from analysis.source.settings import SpectrumSettings
from analysis.source.spectra import POINTS_PER_DECADE, SMOOTHING_DECADES, StationSpectrum

CORNER_STEP_LOG = 0.005
CORNERS_HZ = 10 ** np.arange(-2.5, 2.7, CORNER_STEP_LOG)
_FALLOFFS = np.arange(1.5, 4.01, 0.05)
_POINTS_PER_INDEPENDENT = POINTS_PER_DECADE * SMOOTHING_DECADES
_S_TO_P_ENERGY = 15.6


@dataclass(frozen=True)
class Profile:
    """The best fit at each of `CORNERS_HZ`. ``deviance`` is twice the loss of log-likelihood."""

    log_moment: Floats
    t_star_s: Floats
    falloff: Floats
    deviance: Floats
    log_moment_error: Floats
    t_star_error_s: Floats
    spare_points: float
    roughness: float  # 0 for a spectrum as smooth as the model, 1 for one as rough as noise


@dataclass(frozen=True)
class StationFit:
    """Intervals hold 95 %, over every corner that the spectrum allows."""

    moment_n_m: float
    corner_hz: float
    t_star_s: float
    falloff: float
    radius_m: float
    stress_drop_mpa: float
    energy_j: float
    apparent_stress_mpa: float
    moment_interval_n_m: tuple[float, float]
    corner_interval_hz: tuple[float, float]
    t_star_interval_s: tuple[float, float]
    stress_drop_interval_mpa: tuple[float, float]
    corner_below_band: bool
    corner_above_band: bool
    on_bound: tuple[str, ...]


def profile_corner(
    spectrum: StationSpectrum, distance_km: float, settings: SpectrumSettings
) -> Profile:
    """Solved twice. The first fit sizes two small biases, which the second takes out."""
    offset = math.log10(model.moment_per_displacement(distance_km, settings))
    rough = _profile(spectrum, np.array(offset), settings)
    index = rough.deviance.argmin()
    hz, smoothing = spectrum.frequencies_hz[spectrum.usable], spectrum.smoothing[spectrum.usable]
    # Smoothing rounds a curved spectrum off.
    around_hz = hz * smoothing ** (np.arange(-4, 5)[:, None] / 4.5)
    log_velocity = np.log10(around_hz) + model.LOG_ATTENUATION * around_hz * rough.t_star_s[index]
    log_velocity += model.log_shape(
        around_hz, CORNERS_HZ[index], settings.shape, rough.falloff[index]
    )
    rounding = np.log10((100 ** (log_velocity - log_velocity[4])).mean(axis=0)) / 2
    # The log of a rough spectrum falls short of its power; that of a clean pulse does not.
    shortfall = math.log(10) * rough.roughness * spectrum.chance_variance[spectrum.usable]
    return _profile(spectrum, offset - rounding + shortfall, settings)


def _profile(spectrum: StationSpectrum, correction: Floats, settings: SpectrumSettings) -> Profile:
    hz, observed, weights = spectrum.fitted_points()
    observed = observed + correction
    weights = weights / weights.sum()
    falloffs = _FALLOFFS if settings.falloff is None else np.array([settings.falloff])
    left = observed - model.log_shape(
        hz, CORNERS_HZ[:, None, None], settings.shape, falloffs[:, None]
    )

    slope = model.LOG_ATTENUATION * hz
    centred = slope - weights @ slope
    spread = weights @ centred**2
    t_star_s = np.clip(
        left @ (weights * centred) / spread, settings.min_t_star_s, settings.max_t_star_s
    )
    left = left - t_star_s[..., None] * slope
    levels = left @ weights
    # At low frequencies chance varies slowly, so the fit absorbs it and the misfit hides it.
    chance = spectrum.chance_variance[spectrum.usable] @ weights
    misfits = (left - levels[..., None]) ** 2 @ weights + chance
    best = np.arange(CORNERS_HZ.size), misfits.argmin(axis=1)

    independent = 1 + (hz.size - 1) / _POINTS_PER_INDEPENDENT
    spare = max(independent - 3 - (settings.falloff is None), 1.0)
    variance = misfits[best] / spare
    return Profile(
        log_moment=levels[best],
        t_star_s=t_star_s[best],
        falloff=falloffs[best[1]],
        deviance=spare * np.log(misfits[best] / misfits.min()),
        log_moment_error=np.sqrt(variance * (1 + (weights @ slope) ** 2 / spread)),
        t_star_error_s=np.sqrt(variance / spread),
        spare_points=spare,
        roughness=min((misfits.min() / chance - 1) * independent / spare, 1.0),
    )


def fit_station(
    spectrum: StationSpectrum,
    profile: Profile,
    distance_km: float,
    settings: SpectrumSettings,
    corner_index: int | None = None,
) -> StationFit:
    """The best fit or, given ``corner_index``, the best at that one of `CORNERS_HZ`."""
    index = int(profile.deviance.argmin()) if corner_index is None else corner_index
    hz = spectrum.frequencies_hz[spectrum.usable]
    moment_n_m, corner_hz = float(10 ** profile.log_moment[index]), float(CORNERS_HZ[index])
    t_star_s, falloff = float(profile.t_star_s[index]), float(profile.falloff[index])
    radii_m = model.radius_m(CORNERS_HZ, settings.velocity_m_s, settings)
    log_stress_drops = np.log10(model.stress_drop_pa(10**profile.log_moment, radii_m) / 1e6)

    # A corner that fits worse leaves less of the allowed misfit to the other parameters.
    spare = profile.spare_points
    allowed = 1 + special.stdtrit(spare, 0.975) ** 2 / spare
    room = spare * (allowed / np.exp(profile.deviance / spare) - 1)
    inside = room >= 0

    def interval(values: Floats, errors: Floats | float) -> Floats:
        reach = (errors * np.sqrt(np.maximum(room, 0)))[inside]
        return np.array([(values[inside] - reach).min(), (values[inside] + reach).max()])

    def powers(values: Floats) -> tuple[float, float]:
        return float(10 ** values[0]), float(10 ** values[1])

    t_star_bounds_s = settings.min_t_star_s, settings.max_t_star_s
    low_s, high_s = np.clip(interval(profile.t_star_s, profile.t_star_error_s), *t_star_bounds_s)
    on_bound = {
        "t*": t_star_s in t_star_bounds_s and settings.min_t_star_s < settings.max_t_star_s,
        "fall-off": settings.falloff is None and falloff in _FALLOFFS[[0, -1]],
    }
    energy_j = _radiated_energy_j(
        spectrum, distance_km, (moment_n_m, corner_hz, t_star_s, falloff), settings
    )
    rigidity_pa = settings.density_kg_m3 * (1000 * settings.vs_km_s) ** 2
    return StationFit(
        moment_n_m=moment_n_m,
        corner_hz=corner_hz,
        t_star_s=t_star_s,
        falloff=falloff,
        radius_m=float(radii_m[index]),
        stress_drop_mpa=float(10 ** log_stress_drops[index]),
        energy_j=energy_j,
        apparent_stress_mpa=rigidity_pa * energy_j / moment_n_m / 1e6,
        moment_interval_n_m=powers(interval(profile.log_moment, profile.log_moment_error)),
        corner_interval_hz=powers(interval(np.log10(CORNERS_HZ), 0.0)),
        t_star_interval_s=(float(low_s), float(high_s)),
        stress_drop_interval_mpa=powers(interval(log_stress_drops, profile.log_moment_error)),
        corner_below_band=bool(corner_hz < hz[0]),
        corner_above_band=bool(corner_hz > hz[-1]),
        on_bound=tuple(name for name, is_on in on_bound.items() if is_on),
    )


def source_spectrum_n_m(
    spectrum: StationSpectrum, distance_km: float, t_star_s: float, settings: SpectrumSettings
) -> tuple[Floats, Floats]:
    """The usable band's frequencies, and its amplitudes corrected back to the source."""
    hz, observed, _ = spectrum.fitted_points()
    scale = model.moment_per_displacement(distance_km, settings)
    return hz, scale * 10 ** (observed - model.LOG_ATTENUATION * hz * t_star_s)


def _radiated_energy_j(
    spectrum: StationSpectrum,
    distance_km: float,
    fitted: tuple[float, float, float, float],
    settings: SpectrumSettings,
) -> float:
    """Of P and S together: observed inside the usable band, and from the model outside it."""
    moment_n_m, corner_hz, t_star_s, falloff = fitted
    band_hz, corrected = source_spectrum_n_m(spectrum, distance_km, t_star_s, settings)
    integral = np.trapezoid(band_hz**3 * corrected**2, np.log(band_hz))
    for low_hz, high_hz in ((band_hz[0] / 1e3, band_hz[0]), (band_hz[-1], band_hz[-1] * 1e4)):
        hz = np.geomspace(low_hz, high_hz, 200)
        modelled = moment_n_m * 10 ** model.log_shape(hz, corner_hz, settings.shape, falloff)
        integral += np.trapezoid(hz**3 * modelled**2, np.log(hz))
    # The mean square radiation coefficient is 2/5 for S and 4/15 for P.
    radiation, other = (
        (2 / 5, 1 / _S_TO_P_ENERGY) if settings.wave == "S" else (4 / 15, _S_TO_P_ENERGY)
    )
    medium = settings.density_kg_m3 * settings.velocity_m_s**5
    return float(2 * np.pi * radiation * integral / medium * (1 + other))
