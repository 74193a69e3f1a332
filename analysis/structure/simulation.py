"""Teleseismic P and SKS waves beneath a known crust and known anisotropy."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from analysis.arrays import Floats
from analysis.structure.crust import delays_s_per_km
from analysis.structure.records import turned

LEAD_S, LENGTH_S = 70.0, 200.0
_CONVERSIONS = (0.3, 0.12, -0.1)  # Ps, PpPs and PpSs + PsPs, of the direct radial
_SURFACE_VS_KM_S = 3.5


@dataclass(frozen=True)
class Structure:
    """``layers`` are pairs of fast direction in degrees and delay in s, the deepest first."""

    moho_depth_km: float
    vp_vs: float
    layers: Sequence[tuple[float, float]]
    vp_km_s: float = 6.3


def _frequencies_hz(dt_s: float) -> tuple[Floats, int]:
    size = round(LENGTH_S / dt_s)
    return fft.rfftfreq(size, dt_s), size


def _noise(rng: np.random.Generator, dt_s: float) -> Floats:
    """Of unit rms, and strongest at the microseisms."""
    hz, size = _frequencies_hz(dt_s)
    colour = hz / (hz + 0.03) / np.hypot(1, (hz / 0.3) ** 1.5)
    noise = fft.irfft(fft.rfft(rng.normal(size=(3, size))) * colour, size)
    return noise / noise.std()


def p_record(
    structure: Structure,
    slowness_s_km: float,
    back_azimuth_deg: float,
    dt_s: float,
    source_seed: int,
    rng: np.random.Generator,
    noise: float = 0.01,
) -> Floats:
    """North, east and up, with P at `LEAD_S` and a vertical peak of 1."""
    hz, size = _frequencies_hz(dt_s)
    since_s = np.maximum(dt_s * np.arange(size) - LEAD_S, 0)
    white = fft.rfft(np.random.default_rng(source_seed).normal(size=size))
    source = fft.irfft(white * hz / (hz + 0.1) / (1 + (hz / 0.8) ** 2), size)
    source *= since_s * np.exp(-since_s / 3)
    source /= np.abs(source).max()
    delays = delays_s_per_km(slowness_s_km, structure.vp_km_s, structure.vp_vs)
    response = 1 + sum(
        height * np.exp(-2j * np.pi * hz * delay * structure.moho_depth_km)
        for height, delay in zip(_CONVERSIONS, delays, strict=True)
    )
    tilt = np.tan(2 * np.arcsin(slowness_s_km * _SURFACE_VS_KM_S))
    radial = tilt * fft.irfft(fft.rfft(source) * response, size)
    north_east = turned(np.array([radial, 0 * radial]), -back_azimuth_deg - 180)
    return np.vstack([north_east, source]) + noise * _noise(rng, dt_s)


def sks_record(
    structure: Structure,
    back_azimuth_deg: float,
    dt_s: float,
    rng: np.random.Generator,
    noise: float = 0.03,
    period_s: float = 9.0,
) -> Floats:
    """North, east and up, with a radial pulse of peak 1 that begins near `LEAD_S`."""
    hz, size = _frequencies_hz(dt_s)
    phase = 2 * np.pi * (dt_s * np.arange(size) - LEAD_S - period_s / 2) / period_s
    pulse = -phase * np.exp((1 - phase**2) / 2)
    north_east = turned(np.array([pulse, 0 * pulse]), -back_azimuth_deg)
    for fast_deg, delay_s in structure.layers:
        shifts = np.exp(1j * np.pi * hz * delay_s * np.array([[1], [-1]]))
        north_east = turned(
            fft.irfft(fft.rfft(turned(north_east, fast_deg)) * shifts, size), -fast_deg
        )
    return np.vstack([north_east, 0.15 * pulse]) + noise * _noise(rng, dt_s)
