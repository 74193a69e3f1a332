"""A source's Fourier and response spectra at a distance (Lindley & Archuleta 1993, figures 6-9)."""

import math
from dataclasses import dataclass

import numpy as np

from analysis import rvt
from analysis.arrays import Floats
from analysis.faulting.mechanism import moment_magnitude
from analysis.parameters import parameter
from analysis.source import model
from analysis.source.settings import SourceModel

PERIODS_S = np.geomspace(0.02, 10, 61)
_ONE_OF_TWO_HORIZONTALS = math.sqrt(0.5)


@dataclass(frozen=True)
class ResponseSettings(SourceModel):
    t_star_s: float = parameter(0.05, "Attenuation of the spectra that have it, s", ge=0, le=1)
    distance_km: float = parameter(20.0, "Hypocentral distance of the spectra, km", ge=2, le=1000)
    path_duration_s_km: float = parameter(
        0.05, "Duration is 1/corner and this much for each km, s", ge=0, le=1
    )
    max_frequency_hz: float = parameter(
        100.0, "Where the Fourier spectrum is cut off, Hz", ge=50, le=1000
    )
    rvt_method: rvt.Method = parameter("boore-joyner", "Peak factor and oscillator duration")


@dataclass(frozen=True)
class SourceResponse:
    """One horizontal component. ``psa_m_s2`` is at `PERIODS_S`, with 5 % damping."""

    frequencies_hz: Floats
    fourier_m_s: Floats
    psa_m_s2: Floats
    pga_m_s2: float


def source_response(
    moment_n_m: float, corner_hz: float, t_star_s: float, settings: ResponseSettings
) -> SourceResponse:
    hz = np.geomspace(0.005, settings.max_frequency_hz, 1000)
    radiation = settings.radiation_of("S") * settings.free_surface_factor * _ONE_OF_TWO_HORIZONTALS
    medium = 4 * np.pi * settings.density_kg_m3 * (1000 * settings.vs_km_s) ** 3
    level_m_s = moment_n_m * radiation / (medium * 1000 * settings.distance_km)
    shape = 10 ** (
        model.log_shape(hz, corner_hz, settings.shape) + model.LOG_ATTENUATION * hz * t_star_s
    )
    fourier_m_s = level_m_s * shape * (2 * np.pi * hz) ** 2
    duration_s = 1 / corner_hz + settings.path_duration_s_km * settings.distance_km
    scenario = rvt.Scenario(moment_magnitude(moment_n_m), settings.distance_km)
    # A very stiff oscillator gives the PGA by the same method as the rest of the spectrum.
    *psa, pga = rvt.response_spectrum(
        hz, fourier_m_s, duration_s, [*PERIODS_S, 0.05 / hz[-1]], scenario, settings.rvt_method
    )
    return SourceResponse(hz, fourier_m_s, np.array(psa), float(pga))


def design_shape(plateau: float, corner_periods_s: tuple[float, ...]) -> Floats:
    """PSA over PGA at `PERIODS_S`: a rise, a plateau, 1/T and, from a third corner, 1/T²."""
    rise_s, plateau_s, long_s = (*corner_periods_s, np.inf)[:3]
    rise = np.interp(PERIODS_S, [0, rise_s], [1, plateau])
    return rise * np.minimum(1, plateau_s / PERIODS_S) * np.minimum(1, long_s / PERIODS_S)
