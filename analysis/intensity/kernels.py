"""Compiled inner loops: oscillators side by side, and peaks over many directions.

All cached functions stay in this one file, because Numba notices a change only in the file
that defines a function, not in the files of those it calls.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from analysis.arrays import Floats

# Single precision doubles the oscillators in a SIMD register. The recursion is written in
# differences, which keeps its rounding errors small even at thousands of steps a period.
Singles = NDArray[np.float32]

LANES = 16  # oscillators advanced together, one per SIMD lane
_STRIDE = 4  # samples that they advance while their state is in registers
# One local array holds all this at fixed offsets, so that the compiler can rule out overlap.
_B0, _B1, _B2, _SPRING, _DRAG, _WEIGHT, _START = range(0, 7 * LANES, LANES)
_X, _RISE_X, _Y, _RISE_Y, _RADIUS, _BEND, _END = range(7 * LANES, 14 * LANES, LANES)
_NOT_SUBNORMAL = np.float32(1e-17)  # a response that decayed further would slow the processor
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


@njit(cache=True, fastmath=True, nogil=True, inline="always")
def _stride_of(series: Singles, row: int, first: int) -> tuple[np.float32, ...]:
    """The samples that one stride reads."""
    return (
        series[row, first],
        series[row, first + 1],
        series[row, first + 2],
        series[row, first + 3],
        series[row, first + 4],
        series[row, first + 5],
    )


@njit(cache=True, fastmath=True, nogil=True, inline="always")
def _weighted_sums(
    a: tuple[np.float32, ...], weight: np.float32, b: tuple[np.float32, ...]
) -> tuple[np.float32, ...]:
    return (
        a[0] + weight * b[0],
        a[1] + weight * b[1],
        a[2] + weight * b[2],
        a[3] + weight * b[3],
        a[4] + weight * b[4],
        a[5] + weight * b[5],
    )


@njit(cache=True, fastmath=True, nogil=True, inline="always")
def _pushes(work: Singles, lane: int, drive: tuple[np.float32, ...]) -> tuple[np.float32, ...]:
    """The ground's share of each second difference of a stride."""
    b0, b1, b2 = work[_B0 + lane], work[_B1 + lane], work[_B2 + lane]
    a0, a1, a2, a3, a4, a5 = drive
    return (
        _NOT_SUBNORMAL + b2 * a0 + b1 * a1 + b0 * a2,
        _NOT_SUBNORMAL + b2 * a1 + b1 * a2 + b0 * a3,
        _NOT_SUBNORMAL + b2 * a2 + b1 * a3 + b0 * a4,
        _NOT_SUBNORMAL + b2 * a3 + b1 * a4 + b0 * a5,
    )


@njit(cache=True, fastmath=True, nogil=True)
def run_oscillators(
    ground: Singles, slope: Singles | None, recursion: Singles, x: Singles, y: Singles
) -> tuple[Singles, Singles]:
    """Fill ``x[sample, lane]`` and ``y`` from rest; returns what `chunk_bounds` would of them.

    They hold whole chunks and all lanes, from the second sample on. ``ground`` and ``slope`` have
    a row for each of the two, two samples longer. The rows of ``recursion`` are the weights in the
    response's second difference of the later, present and earlier ground sample, of the response
    and of its first difference; the weight with which ``slope`` adds to ``ground``; and the weight
    of the first sample in the first step.
    """
    # A loop of a known length would be unrolled instead of vectorised.
    work, lanes = np.zeros(_END, np.float32), min(x.shape[1], LANES)
    for lane in range(lanes):
        for row in range(len(recursion)):
            work[row * LANES + lane] = recursion[row, lane]
        start, later = work[_START + lane], work[_B0 + lane]
        work[_X + lane] = work[_RISE_X + lane] = start * ground[0, 0] + later * ground[0, 1]
        work[_Y + lane] = work[_RISE_Y + lane] = start * ground[1, 0] + later * ground[1, 1]
    radii = np.empty((len(x) // CHUNK, LANES), np.float32)
    bends, flat_x, flat_y = np.empty_like(radii), x.ravel(), y.ravel()
    for chunk in range(len(radii)):
        for first in range(chunk * CHUNK, (chunk + 1) * CHUNK, _STRIDE):
            ground_x, ground_y = _stride_of(ground, 0, first), _stride_of(ground, 1, first)
            if slope is not None:
                slope_x, slope_y = _stride_of(slope, 0, first), _stride_of(slope, 1, first)
            next_x, next_y = flat_x[first * LANES :], flat_y[first * LANES :]
            for lane in range(lanes):
                at_x, rise_x = work[_X + lane], work[_RISE_X + lane]
                at_y, rise_y = work[_Y + lane], work[_RISE_Y + lane]
                radius, bend = work[_RADIUS + lane], work[_BEND + lane]
                spring, drag = work[_SPRING + lane], work[_DRAG + lane]
                drive_x, drive_y = ground_x, ground_y
                if slope is not None:
                    drive_x = _weighted_sums(ground_x, work[_WEIGHT + lane], slope_x)
                    drive_y = _weighted_sums(ground_y, work[_WEIGHT + lane], slope_y)
                push_x, push_y = _pushes(work, lane, drive_x), _pushes(work, lane, drive_y)
                for step in range(_STRIDE):
                    bend_x = push_x[step] - spring * at_x - drag * rise_x
                    bend_y = push_y[step] - spring * at_y - drag * rise_y
                    next_x[step * LANES + lane], next_y[step * LANES + lane] = at_x, at_y
                    radius = max(radius, at_x * at_x + at_y * at_y)
                    bend = max(bend, bend_x * bend_x + bend_y * bend_y)
                    rise_x, rise_y = rise_x + bend_x, rise_y + bend_y
                    at_x, at_y = at_x + rise_x, at_y + rise_y
                work[_X + lane], work[_RISE_X + lane] = at_x, rise_x
                work[_Y + lane], work[_RISE_Y + lane] = at_y, rise_y
                work[_RADIUS + lane], work[_BEND + lane] = radius, bend
        for lane in range(lanes):
            radii[chunk, lane], bends[chunk, lane] = work[_RADIUS + lane], work[_BEND + lane]
            work[_RADIUS + lane] = work[_BEND + lane] = 0
    return np.sqrt(radii), np.sqrt(bends)


@njit(cache=True, fastmath=True, nogil=True, inline="always")
def _raise_peaks(
    x: np.float32, y: np.float32, cosines: Singles, sines: Singles, peaks: Singles
) -> None:
    for angle in range(peaks.size):
        peaks[angle] = max(peaks[angle], abs(x * cosines[angle] + y * sines[angle]))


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


def chunk_bounds(response: Singles) -> tuple[Singles, Singles]:
    """Largest distance from the origin, and largest second difference, by chunk and lane."""
    bends = np.zeros_like(response)
    bends[:, 1:-1] = np.diff(response, 2, axis=1)
    starts = np.arange(0, response.shape[1], CHUNK)
    radii, bends = (
        np.sqrt(np.maximum.reduceat(x * x + y * y, starts)) for x, y in (response, bends)
    )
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
    response: Singles,
    bounds: tuple[Singles, Singles],
    lanes: int,
    cosines: Singles,
    sines: Singles,
    interpolate: bool,
) -> Singles:
    """Peak of ``|x cos + y sin|`` for the first ``lanes`` columns, as ``[lane, angle]``."""
    x, y, peaks = response[0], response[1], np.zeros((lanes, cosines.size), np.float32)
    for lane in range(lanes):
        radii, bends = bounds[0][:, lane], bounds[1][:, lane]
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
