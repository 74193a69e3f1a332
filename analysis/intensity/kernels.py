"""Compiled inner loops: oscillators side by side, and peaks over many directions.

All cached functions stay in this one file, because Numba notices a change only in the file
that defines a function, not in the files of those it calls.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from analysis.arrays import Floats

# Responses are computed in double precision and kept in single, which halves the memory traffic.
Singles = NDArray[np.float32]

LANES = 32  # oscillators advanced together, one per SIMD lane
_B0, _B1, _B2, _A1, _A2, _NEAR, _FAR, _WEIGHT = range(0, 8 * LANES, LANES)
CHUNK = 32  # samples that share one bound on their amplitude
_ARC = 8

_HALF_TAPS = 8
_SUBSTEPS = 16
MARGIN = _HALF_TAPS + 1  # samples at each end that interpolation cannot reach

# A sinusoid sampled three or more times a cycle peaks above its nearest sample by less than
# this share of the second difference there (by an eighth of it, when finely sampled).
_OVERSHOOT_PER_BEND = 0.34
_NEGLIGIBLE_OVERSHOOT = 4e-4


def _interpolation_taps() -> Singles:
    """Kaiser-windowed sinc weights, a row for each fraction of a sample."""
    lag = np.arange(1 - _HALF_TAPS, _HALF_TAPS + 1) - np.arange(_SUBSTEPS)[:, None] / _SUBSTEPS
    taps = np.sinc(lag) * np.i0(6.0 * np.sqrt(1 - (lag / _HALF_TAPS) ** 2))
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


_TAPS = _interpolation_taps()


@njit(cache=True, fastmath=True, nogil=True)
def run_oscillators(ground: Floats, slope: Floats, recursion: Floats, response: Singles) -> None:
    """Fill ``response[sample, lane]`` from rest with one second-order recursion a lane.

    The rows of ``recursion`` are b0, b1, b2, a1 and a2 of a direct-form filter, its two initial
    states for a first sample of 1, and the weight with which ``slope`` adds to ``ground``.
    """
    # One local array at fixed offsets lets the compiler rule out overlap and use SIMD.
    work = np.zeros((8, LANES))
    work[:, : recursion.shape[1]] = recursion
    work[5:7] *= ground[0]
    flat = work.ravel()
    lanes = min(response.shape[1], LANES)
    for sample in range(ground.size):
        level, change = ground[sample], slope[sample]
        for lane in range(lanes):
            drive = level + flat[_WEIGHT + lane] * change
            value = flat[_B0 + lane] * drive + flat[_NEAR + lane]
            near = flat[_B1 + lane] * drive + flat[_FAR + lane] - flat[_A1 + lane] * value
            far = flat[_B2 + lane] * drive - flat[_A2 + lane] * value
            flat[_NEAR + lane], flat[_FAR + lane] = near, far
            response[sample, lane] = value


@njit(cache=True, fastmath=True, nogil=True, inline="always")
def _raise_peaks(
    x: np.float32, y: np.float32, cosines: Singles, sines: Singles, peaks: Singles
) -> None:
    for angle in range(peaks.size):
        size = abs(x * cosines[angle] + y * sines[angle])
        peaks[angle] = size if size > peaks[angle] else peaks[angle]


@njit(cache=True, fastmath=True, nogil=True, inline="always")
def _may_be_peak(
    x: np.float32,
    y: np.float32,
    slack: np.float32,
    cosines: Singles,
    sines: Singles,
    peaks: Singles,
) -> bool:
    found = False
    for angle in range(peaks.size):
        found |= abs(x * cosines[angle] + y * sines[angle]) + slack > peaks[angle]
    return found


@njit(cache=True, fastmath=True, nogil=True)
def _fold_maxima(values: Singles, maxima: Singles) -> None:
    """The largest of each column of CHUNK rows. Halving keeps the loops long enough for SIMD."""
    half = values.size // 2
    while half >= maxima.size:
        lower, upper = values[:half], values[half : 2 * half]
        for index in range(half):
            lower[index] = upper[index] if upper[index] > lower[index] else lower[index]
        half //= 2
    for index in range(maxima.size):
        maxima[index] = np.sqrt(values[index])


@njit(cache=True, fastmath=True, nogil=True)
def _chunk_bounds(x: Singles, y: Singles) -> tuple[Singles, Singles]:
    """Largest distance from the origin, and largest second difference, by chunk and lane."""
    samples, lanes = x.shape
    flat_x, flat_y, size = x.ravel(), y.ravel(), CHUNK * lanes
    radii = np.empty(((samples + CHUNK - 1) // CHUNK, lanes), np.float32)
    bends, squares = np.empty_like(radii), np.empty(size, np.float32)
    for chunk in range(len(radii)):
        x1, y1 = (
            flat_x[chunk * size : (chunk + 1) * size],
            flat_y[chunk * size : (chunk + 1) * size],
        )
        squares[x1.size :] = 0
        for i in range(x1.size):
            squares[i] = x1[i] * x1[i] + y1[i] * y1[i]
        _fold_maxima(squares, radii[chunk])

        first, stop = max(chunk * size, lanes), min((chunk + 1) * size, flat_x.size - lanes)
        x0, x1, x2 = flat_x[first - lanes :], flat_x[first:stop], flat_x[first + lanes :]
        y0, y1, y2 = flat_y[first - lanes :], flat_y[first:stop], flat_y[first + lanes :]
        squares[x1.size :] = 0
        for i in range(x1.size):
            bend_x, bend_y = x0[i] - x1[i] - x1[i] + x2[i], y0[i] - y1[i] - y1[i] + y2[i]
            squares[i] = bend_x * bend_x + bend_y * bend_y
        _fold_maxima(squares, bends[chunk])
    return radii, bends


@njit(cache=True, fastmath=True, nogil=True)
def _peaks_at_samples(
    x: Singles, y: Singles, radii: Singles, cosines: Singles, sines: Singles, peaks: Singles
) -> None:
    # The farthest sample of each strong chunk comes close to the peaks in every direction.
    strong = 0.6 * radii.max()
    for chunk in range(radii.size):
        if radii[chunk] > strong:
            farthest, most = chunk * CHUNK, np.float32(0)
            for sample in range(chunk * CHUNK, min((chunk + 1) * CHUNK, x.size)):
                squared = x[sample] * x[sample] + y[sample] * y[sample]
                if squared > most:
                    farthest, most = sample, squared
            _raise_peaks(x[farthest], y[farthest], cosines, sines, peaks)

    # A sample nearer the origin than the smallest peak is a peak in no direction.
    floor, raised = peaks.min(), 0
    for chunk in range(radii.size):
        if radii[chunk] <= floor:
            continue
        for first in range(chunk * CHUNK, min((chunk + 1) * CHUNK, x.size), _ARC):
            stop = min(first + _ARC, x.size)
            centre_x, centre_y = x[(first + stop) // 2], y[(first + stop) // 2]
            outside, spread = 0, np.float32(0)
            for sample in range(first, stop):
                outside += x[sample] * x[sample] + y[sample] * y[sample] > floor * floor
                away_x, away_y = x[sample] - centre_x, y[sample] - centre_y
                spread = max(spread, away_x * away_x + away_y * away_y)
            # One test of the circle around a slow arc stands for all of its samples.
            if outside == 0 or (
                outside > 2
                and not _may_be_peak(centre_x, centre_y, np.sqrt(spread), cosines, sines, peaks)
            ):
                continue
            for sample in range(first, stop):
                if x[sample] * x[sample] + y[sample] * y[sample] > floor * floor:
                    _raise_peaks(x[sample], y[sample], cosines, sines, peaks)
            raised += outside
        if raised > 200:
            floor, raised = peaks.min(), 0


@njit(cache=True, fastmath=True, nogil=True)
def _peaks_between_samples(
    x: Singles,
    y: Singles,
    radii: Singles,
    bends: Singles,
    cosines: Singles,
    sines: Singles,
    peaks: Singles,
) -> None:
    """Interpolate around the samples that are close enough to a peak to hide a higher one."""
    floor = peaks.min()
    negligible_bend = 8 * _NEGLIGIBLE_OVERSHOOT * max(floor, 0.05 * peaks.max())
    for chunk in range(radii.size):
        if bends[chunk] <= negligible_bend:
            continue
        if radii[chunk] + _OVERSHOOT_PER_BEND * bends[chunk] <= floor:
            continue
        for sample in range(max(chunk * CHUNK, MARGIN), min((chunk + 1) * CHUNK, x.size - MARGIN)):
            bend_x = x[sample - 1] - 2 * x[sample] + x[sample + 1]
            bend_y = y[sample - 1] - 2 * y[sample] + y[sample + 1]
            bend = np.sqrt(bend_x * bend_x + bend_y * bend_y)
            slack = np.float32(_OVERSHOOT_PER_BEND * bend)
            radius = np.sqrt(x[sample] * x[sample] + y[sample] * y[sample])
            if bend <= negligible_bend or radius + slack <= floor:
                continue
            if not _may_be_peak(x[sample], y[sample], slack, cosines, sines, peaks):
                continue
            # The error left by a step falls with its square.
            step = _SUBSTEPS // 2
            while step > 1 and bend * (step / _SUBSTEPS) ** 2 > negligible_bend:
                step //= 2
            for offset in range(-_SUBSTEPS // 2, _SUBSTEPS // 2 + 1, step):
                taps = _TAPS[offset % _SUBSTEPS]
                start = sample + offset // _SUBSTEPS + 1 - _HALF_TAPS
                between_x = between_y = np.float32(0)
                for tap in range(2 * _HALF_TAPS):
                    between_x += taps[tap] * x[start + tap]
                    between_y += taps[tap] * y[start + tap]
                _raise_peaks(between_x, between_y, cosines, sines, peaks)


@njit(cache=True, fastmath=True, nogil=True)
def directional_peaks(
    x: Singles, y: Singles, lanes: int, cosines: Singles, sines: Singles, interpolate: bool
) -> Singles:
    """Peak of ``|x cos + y sin|`` for the first ``lanes`` columns, as ``[lane, angle]``."""
    all_radii, all_bends = _chunk_bounds(x, y)
    peaks = np.zeros((lanes, cosines.size), np.float32)
    for lane in range(lanes):
        radii, bends = all_radii[:, lane], all_bends[:, lane]
        _peaks_at_samples(x[:, lane], y[:, lane], radii, cosines, sines, peaks[lane])
        if interpolate:
            _peaks_between_samples(
                x[:, lane], y[:, lane], radii, bends, cosines, sines, peaks[lane]
            )
    return peaks


@njit(cache=True, fastmath=True, nogil=True)
def directional_absolute_sums(x: Floats, y: Floats, cosines: Floats, sines: Floats) -> Floats:
    """Sum over samples of ``|x cos + y sin|`` for each angle."""
    sums = np.zeros(cosines.size)
    for sample in range(x.size):
        for angle in range(sums.size):
            sums[angle] += abs(x[sample] * cosines[angle] + y[sample] * sines[angle])
    return sums
