"""The source spectrum and what follows from it (Lindley & Archuleta 1993, equations 1 to 3)."""

import math
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.source.settings import SourceModel, SpectrumSettings

_SHARPNESS = {"boatwright": 2.0, "brune": 1.0}
LOG_ATTENUATION = -math.pi * math.log10(math.e)  # log10 of exp(-pi f t*), per unit of f t*


def log_shape(frequencies_hz: Floats, corner_hz: Any, shape: str, falloff: Any = 2.0) -> Floats:
    """log of the spectrum over its low-frequency level, before attenuation."""
    sharpness = _SHARPNESS[shape]
    return -np.log10(1 + (frequencies_hz / corner_hz) ** (falloff * sharpness)) / sharpness


def moment_per_displacement(distance_km: float, settings: SpectrumSettings) -> float:
    """N m of moment for each m s of spectral level, at this hypocentral distance."""
    velocity_m_s, density = settings.velocity_m_s, settings.density_kg_m3
    receiver_m_s = 1000 * (settings.receiver_velocity_km_s or velocity_m_s / 1000)
    impedance = math.sqrt(
        (settings.receiver_density_kg_m3 or density) * receiver_m_s / (density * velocity_m_s)
    )
    radiation = settings.free_surface_factor * settings.radiation_of(settings.wave)
    return 4 * math.pi * density * velocity_m_s**3 * 1000 * distance_km * impedance / radiation


def radius_m(corner_hz: Any, velocity_m_s: float, model: SourceModel) -> Any:
    return model.radius_constant * velocity_m_s / corner_hz


def stress_drop_pa(moment_n_m: Any, radius: Any) -> Any:
    return 7 / 16 * moment_n_m / radius**3


def corner_frequency_hz(moment_n_m: float, stress_drop_mpa: float, model: SourceModel) -> float:
    """The S-wave corner of a source with this moment and stress drop."""
    radius = (7 / 16 * moment_n_m / (1e6 * stress_drop_mpa)) ** (1 / 3)
    return model.radius_constant * 1000 * model.vs_km_s / radius
