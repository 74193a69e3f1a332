"""Peak response of damped linear oscillators, in any set of horizontal directions.

The recursion is the exact solution for piecewise-linear input (Nigam & Jennings 1969). For
band-limited input three things are added: the samples are first sharpened to undo what
straight-line interpolation loses, short periods are driven by an upsampled record, and peaks
are sought between samples.
"""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from analysis.arrays import Floats
from analysis.errors import AnalysisError
from analysis.intensity import kernels

Interpolation = Literal["band-limited", "linear"]
Quantity = Literal["psa", "sa"]

_BAND_LIMITED_STEPS_PER_PERIOD = 6
_LINEAR_STEPS_PER_PERIOD = 10
_MAX_LINEAR_FACTOR = 64
# At this period, in time steps, resonance lies well above the record's Nyquist frequency.
_STIFF_PERIOD_STEPS = 1.5
_SLOPE_WEIGHT = 5  # its row in a recursion
_PAD_SAMPLES = 128  # room for the ringing of band-limited interpolation at the record's ends


def peak_responses(
    accelerations_m_s2: ArrayLike,
    dt_s: float,
    periods_s: ArrayLike,
    damping: float = 0.05,
    *,
    angles_deg: ArrayLike = (0.0,),
    quantity: Quantity = "psa",
    interpolation: Interpolation = "band-limited",
) -> Floats:
    """Peak oscillator response in m/s², as ``[period, angle]``.

    Parameters
    ----------
    accelerations_m_s2
        One component, or two orthogonal ones as rows.
    damping
        Fraction of critical, from 0 up to but not including 1.
    angles_deg
        Directions, measured from the first component toward the second.
    quantity
        ``psa`` is (2 pi / T)² times the peak relative displacement; ``sa`` is the peak
        absolute acceleration.
    interpolation
        What the motion is taken to do between samples. ``linear`` is PEER's convention.
    """
    ground = np.atleast_2d(np.asarray(accelerations_m_s2, dtype=float))
    periods = np.atleast_1d(np.asarray(periods_s, dtype=float))
    _check(ground, dt_s, periods, damping)
    angles = np.radians(np.atleast_1d(np.asarray(angles_deg, dtype=float)))
    # Many angles go faster if they fill whole SIMD registers.
    filled = np.resize(angles, angles.size + -angles.size % 64) if angles.size > 64 else angles
    directions = (np.cos(filled).astype(np.float32), np.sin(filled).astype(np.float32))
    scale = np.abs(ground).max()
    ground = ground / (scale or 1.0)  # keeps squares inside the range of single precision
    responses = _band_limited_responses if interpolation == "band-limited" else _linear_responses

    peaks = np.empty((periods.size, filled.size))
    for rows, response, bounds in responses(ground, dt_s, periods, damping, quantity):
        peaks[rows] = kernels.directional_peaks(
            response, bounds, rows.size, *directions, interpolation == "band-limited"
        )
    return peaks[:, : angles.size] * scale


def _check(ground: Floats, dt_s: float, periods_s: Floats, damping: float) -> None:
    if ground.ndim != 2 or len(ground) > 2 or ground.shape[1] < 2:
        raise AnalysisError("Give one or two components of at least two samples each.")
    if not np.isfinite(ground).all():
        raise AnalysisError("The record holds samples that are not finite numbers.")
    if not (dt_s > 0 and np.all(periods_s > 0) and np.isfinite(periods_s).all()):
        raise AnalysisError("The time step and every period must be positive.")
    if not 0 <= damping < 1:
        raise AnalysisError("Damping is a fraction of critical: at least 0 and less than 1.")


# Which periods a block holds, their responses as [component, sample, lane], and its chunks' bounds.
_Block = tuple[np.ndarray, kernels.Singles, tuple[kernels.Singles, kernels.Singles]]


def _as_pair(series: Floats, samples: int) -> kernels.Singles:
    """Zeros stand for a second component, and follow the end."""
    pair = np.zeros((2, samples), np.float32)
    pair[: len(series), : series.shape[1]] = series
    return pair


def _band_limited_responses(
    ground: Floats, dt_s: float, periods_s: Floats, damping: float, quantity: Quantity
) -> Iterator[_Block]:
    length = 2 * fft.next_fast_len(ground.shape[1] // 2 + _PAD_SAMPLES + 1, real=True)
    spectrum = fft.rfft(np.pad(ground, ((0, 0), (_PAD_SAMPLES, 0))), length)
    frequencies_hz = fft.rfftfreq(length, dt_s)

    def resampled(gain: np.ndarray, factor: int) -> Floats:
        shaped = spectrum * (gain * factor)
        if factor > 1:
            shaped[:, -1] /= 2  # the Nyquist term is shared with its negative frequency
        series = fft.irfft(shaped, length * factor)
        # Cutting the ringing off sharply would kick the long-period oscillators.
        ramp = np.sin(np.linspace(0, np.pi / 2, _PAD_SAMPLES * factor // 2)) ** 2
        series[:, : ramp.size] *= ramp
        series[:, -ramp.size :] *= ramp[::-1]
        return series

    stiff = periods_s < _STIFF_PERIOD_STEPS * dt_s
    for row in np.flatnonzero(stiff):
        # No resonance in the band means no ringing to wrap around, so the FFT is exact.
        ratio = frequencies_hz * periods_s[row]
        viscous = 2j * damping * ratio
        gain = (1 + viscous if quantity == "sa" else 1) / (1 - ratio**2 + viscous)
        response = _as_pair(resampled(gain, 2), 2 * length)[:, :, None]
        yield np.array([row]), response, kernels.chunk_bounds(response)

    # Peaks between samples cannot be found in a record whose energy crowds the Nyquist frequency.
    power = spectrum.real**2 + spectrum.imag**2
    crowded = power[:, int(0.6 * power.shape[1]) :].sum() > 0.2 * power.sum()
    wanted = np.ceil(_BAND_LIMITED_STEPS_PER_PERIOD * dt_s / periods_s - 1e-9).astype(int)
    base = 2 if crowded else 1
    # The short periods are too few to fill the lanes at several rates, so they share one.
    factors = np.where(wanted > base, wanted[~stiff].max(initial=1), base) * ~stiff
    for factor in np.unique(factors[~stiff]):
        # Makes the recursion's double integration exact at every frequency of the band.
        step_rad = 2 * np.pi * dt_s / factor * frequencies_hz[1:]
        drop = 2 * np.sin(step_rad / 2) ** 2
        sharpening = np.append(1.0, 6 * drop / ((3 - drop) * step_rad**2))
        rows = np.flatnonzero(factors == factor)
        recursion = _recursion(periods_s[rows], dt_s / factor, damping, "psa")
        drive, slope = resampled(sharpening, factor), None
        if quantity == "sa":
            # SA is the PSA of a + (2 damping / omega) da/dt; the recursion's own velocity is
            # not exact for band-limited input.
            slope = resampled(sharpening * 2j * np.pi * frequencies_hz, factor)
            recursion[_SLOPE_WEIGHT] = damping * periods_s[rows] / np.pi
        steps_per_period = periods_s[rows].max() * factor / dt_s
        yield from _recursive_responses(drive, slope, recursion, rows, steps_per_period)


def _linear_responses(
    ground: Floats, dt_s: float, periods_s: Floats, damping: float, quantity: Quantity
) -> Iterator[_Block]:
    wanted = np.ceil(_LINEAR_STEPS_PER_PERIOD * dt_s / periods_s - 1e-9)
    factors = np.clip(wanted, 1, _MAX_LINEAR_FACTOR).astype(int)
    steps = np.arange(ground.shape[1])
    for factor in np.unique(factors):
        finer = np.arange(steps[-1] * factor + 1) / factor
        drive = np.array([np.interp(finer, steps, component) for component in ground])
        rows = np.flatnonzero(factors == factor)
        recursion = _recursion(periods_s[rows], dt_s / factor, damping, quantity)
        steps_per_period = periods_s[rows].max() * factor / dt_s
        yield from _recursive_responses(drive, None, recursion, rows, steps_per_period)


def _recursive_responses(
    drive: Floats,
    slope: Floats | None,
    recursion: Floats,
    rows: np.ndarray,
    steps_per_period: float,
) -> Iterator[_Block]:
    # Half a cycle of free vibration holds any peak that comes after the record's end.
    samples = drive.shape[1] + int(steps_per_period / 2) + kernels.MARGIN
    samples += -samples % kernels.CHUNK
    ground = _as_pair(drive, samples + 2)
    slopes = None if slope is None else _as_pair(slope, samples + 2)
    response = np.empty((2, samples, kernels.LANES), np.float32)  # each block overwrites the last
    for start in range(0, rows.size, kernels.LANES):
        block = np.arange(start, min(start + kernels.LANES, rows.size))
        lanes = np.ascontiguousarray(recursion[:, np.resize(block, kernels.LANES)], np.float32)
        yield rows[block], response, kernels.run_oscillators(ground, slopes, lanes, *response)


def _recursion(periods_s: Floats, dt_s: float, damping: float, quantity: Quantity) -> Floats:
    """Filter coefficients, laid out for `kernels.run_oscillators`.

    The response is ``2 Re(residue * q)`` for one complex mode that obeys
    ``q[n] = pole * q[n-1] + earlier * a[n-1] + later * a[n]``.
    """
    omega = 2 * np.pi / periods_s
    root = omega * (-damping + 1j * np.sqrt(1 - damping**2))
    residue = (omega**2 + (2 * damping * omega * root if quantity == "sa" else 0)) / (
        2j * root.imag
    )
    step = root * dt_s
    pole = np.exp(step)
    later = residue * dt_s * (np.expm1(step) - step) / step**2
    earlier = residue * dt_s * np.expm1(step) / step - later
    b0 = 2 * later.real
    b1 = 2 * (earlier - later * pole.conj()).real
    b2 = -2 * (earlier * pole.conj()).real
    spring, drag = np.abs(np.expm1(step)) ** 2, -np.expm1(2 * step.real)
    return np.array([b0, b1, b2, spring, drag, np.zeros_like(b0), 2 * earlier.real])
