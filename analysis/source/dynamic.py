"""Dynamic stress drops, subevent size and radiated energy (Boatwright & Boore 1982)."""

import math
from dataclasses import dataclass

import numpy as np

from analysis import rvt
from analysis.faulting.mechanism import NodalPlane, normal_and_slip
from analysis.source import model
from analysis.source.settings import DynamicSettings
from analysis.source.sh_measures import ShMeasures

_FLAT_SPECTRUM_CORNERS = 5  # equation 3a needs fmax to be at least this many corner frequencies
_TABLE_BAND_HZ = (0.01, 25.0)  # about what digitised film resolves


@dataclass(frozen=True)
class DynamicSource:
    """One station's estimates; None where it lacks a measure that one needs."""

    rms_stress_drop_mpa: float | None
    rms_equation: str
    slope_stress_drop_mpa: float | None
    subevent_time_s: float | None
    subevent_radius_km: float | None
    radiated_energy_j: float | None
    peak_to_rms_acceleration: float | None
    peak_to_rms_velocity: float | None


def station_source(
    found: ShMeasures, distance_km: float, corner_hz: float | None, settings: DynamicSettings
) -> DynamicSource:
    distance_m, speed = 1000 * distance_km, settings.rupture_velocity_ratio
    receiver_impedance = settings.receiver_density_kg_m3 * 1000 * settings.receiver_vs_km_s
    # Soft rock near the surface raises amplitudes; this takes that out again.
    to_source = math.sqrt(receiver_impedance / (settings.density_kg_m3 * 1000 * settings.vs_km_s))
    stress_mpa = settings.density_kg_m3 * distance_m * to_source / 1e6  # for each m/s²

    rms_mpa, equation = None, ""
    if found.arms_m_s2:
        factor, equation = 2 / 3, "3b"
        if found.fmax_hz and corner_hz and found.fmax_hz >= _FLAT_SPECTRUM_CORNERS * corner_hz:
            factor, equation = 1.13 / math.sqrt(found.fmax_hz / corner_hz - 2), "3a"
        rupture = settings.rms_radiation * speed * settings.velocity_change_ratio
        rms_mpa = factor * stress_mpa * found.arms_m_s2 / rupture

    slope_mpa = None
    if found.initial_slope_m_s2 and found.theta_deg is not None:  # equation 4
        focusing = (1 - (speed * math.sin(math.radians(found.theta_deg))) ** 2) ** 2
        slope_mpa = (
            stress_mpa * found.initial_slope_m_s2 * focusing / (speed**3 * settings.slope_radiation)
        )

    subevent_s = _ratio(found.pulse_area_m_s, found.arms_m_s2, 1.5)  # equation 6
    sphere_m2 = 2 * math.pi * (distance_m / settings.energy_radiation) ** 2
    mean_square = _ratio(found.i_m2_s, found.s_window_s)  # equation 11
    return DynamicSource(
        rms_stress_drop_mpa=rms_mpa,
        rms_equation=equation,
        slope_stress_drop_mpa=slope_mpa,
        subevent_time_s=subevent_s,
        subevent_radius_km=subevent_s and subevent_s * speed * settings.vs_km_s,
        # Equations 9 and 10.
        radiated_energy_j=sphere_m2 * receiver_impedance * found.istar_m2_s
        if found.istar_m2_s
        else None,
        peak_to_rms_acceleration=_ratio(found.pga_m_s2, found.arms_m_s2),
        peak_to_rms_velocity=_ratio(found.pgv_m_s, mean_square and math.sqrt(mean_square)),
    )


def _ratio(top: float | None, bottom: float | None, factor: float = 1.0) -> float | None:
    return factor * top / bottom if top and bottom else None


def modelled_peak_to_rms(
    found: ShMeasures, corner_hz: float | None
) -> tuple[float | None, float | None]:
    """The ratios of acceleration and velocity to expect where there is no spectrum to go by.

    As in equation 3, acceleration is flat from the corner to fmax or, with no fmax, falls as 1/f.
    """
    if not (corner_hz and found.s_window_s):
        return None, None
    hz = np.geomspace(*_TABLE_BAND_HZ, 600)
    velocity = hz * 10 ** model.log_shape(hz, corner_hz, "boatwright")
    velocity /= np.hypot(1, (hz / found.fmax_hz) ** 4 if found.fmax_hz else hz / corner_hz)
    ratios = [
        rvt.peak_and_ratio(hz, spectrum, found.s_window_s)[1]
        for spectrum in (velocity * hz, velocity)
    ]
    return ratios[0], ratios[1]


def angle_from_normal_deg(
    plane: NodalPlane, azimuth_deg: float, epicentral_km: float, depth_km: float
) -> float:
    """Between the fault's normal and the straight ray to a station."""
    azimuth = math.radians(azimuth_deg)
    ray = np.array(
        [epicentral_km * math.cos(azimuth), epicentral_km * math.sin(azimuth), -depth_km]
    )
    normal = normal_and_slip(plane)[0]
    return math.degrees(math.atan2(np.linalg.norm(np.cross(ray, normal)), abs(ray @ normal)))
