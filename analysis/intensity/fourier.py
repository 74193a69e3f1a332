"""Fourier amplitude spectra and their Konno & Ohmachi (1998) smoothing."""

from functools import lru_cache

import numpy as np
from scipy import fft

from analysis.arrays import Floats

_CENTRES_HZ = 10 ** (np.arange(-50, 76) / 25)  # 0.01 to 1000 Hz, 25 a decade
_LOWEST_LOG_HZ = -4
_BINS_PER_DECADE = 400
_BINS = 8 * _BINS_PER_DECADE


def fourier_amplitudes(series: Floats, dt_s: float, min_length: int = 0) -> tuple[Floats, Floats]:
    """Frequencies in Hz and ``dt |DFT|`` along the last axis, in the series' unit times s."""
    length = fft.next_fast_len(max(series.shape[-1], min_length), real=True)
    return fft.rfftfreq(length, dt_s), np.abs(fft.rfft(series, length)) * dt_s


def centre_frequencies_hz(duration_s: float, dt_s: float) -> Floats:
    """The part of the standard frequency grid that a record can resolve."""
    return _CENTRES_HZ[(1 / duration_s <= _CENTRES_HZ) & (0.5 / dt_s >= _CENTRES_HZ)]


def smoothed_amplitudes(
    series: Floats, dt_s: float, centres_hz: Floats, bandwidth: float = 40.0
) -> Floats:
    """Smoothed Fourier amplitudes of each row at frequencies from `centre_frequencies_hz`.

    The spectrum is first summed into fixed, fine bins of log frequency, so that one matrix of
    weights serves records of every length and rate.
    """
    rows = np.atleast_2d(series)
    # Padding puts several frequencies inside even the narrowest window.
    frequencies_hz, amplitudes = fourier_amplitudes(rows, dt_s, 4 * rows.shape[1])
    position = (np.log10(frequencies_hz[1:]) - _LOWEST_LOG_HZ) * _BINS_PER_DECADE
    bins = np.clip(position.astype(int), 0, _BINS - 1)
    sums = np.array([np.bincount(bins, row[1:], _BINS) for row in amplitudes])
    weights = _weights(bandwidth)[np.searchsorted(_CENTRES_HZ, centres_hz)]
    return sums @ weights.T / (weights @ np.bincount(bins, minlength=_BINS))


@lru_cache(maxsize=4)
def _weights(bandwidth: float) -> Floats:
    from pykooh import CachedSmoother

    bin_centres_hz = 10 ** (_LOWEST_LOG_HZ + (np.arange(_BINS) + 0.5) / _BINS_PER_DECADE)
    return np.array([CachedSmoother.window(bin_centres_hz, hz, bandwidth) for hz in _CENTRES_HZ])
