"""RotD50 beside pyrotd and esi-core, on one thread and one input. Run it with `make benchmark`."""

import os

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[_name] = "1"

import platform
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyrotd
from esi_core.gmprocess.metrics.oscillators import calculate_spectrals

from analysis.arrays import Floats
from analysis.intensity.oscillator import peak_responses
from analysis.intensity.settings import DEFAULT_PERIODS_S
from gmdb.formats import peer_at2
from gmdb.formats.contents import ReadOptions

DT_S, DAMPING, SAMPLES, REPEATS = 0.005, 0.05, 20_000, 7
PERIODS_S, ANGLES_DEG = np.array(DEFAULT_PERIODS_S), np.arange(180.0)
REQUIRED_RATIO = 10


def with_gmdb(record: Floats) -> Floats:
    return np.median(
        peak_responses(record, DT_S, PERIODS_S, DAMPING, angles_deg=ANGLES_DEG), axis=1
    )


def with_pyrotd(record: Floats) -> Floats:
    pyrotd.processes = 1
    return pyrotd.calc_rotated_spec_accels(
        DT_S, *record, 1 / PERIODS_S, DAMPING, [50], ANGLES_DEG
    ).spec_accel


def with_esi_core(record: Floats) -> Floats:
    """It has no rotation, so it gets pyrotd's, which is faster than rotating every sample."""
    values = []
    for period_s in PERIODS_S:
        responses = [
            calculate_spectrals(row, SAMPLES, DT_S, 1 / DT_S, period_s, DAMPING)[2]
            for row in record
        ]
        rotated = pyrotd.calc_rotated_percentiles(np.array(responses), ANGLES_DEG, [50])
        values.append(rotated.spec_accel[0] * (2 * np.pi / period_s) ** 2)
    return np.array(values)


def records() -> dict[str, Floats]:
    time_s = np.arange(SAMPLES) * DT_S
    noise = np.random.default_rng(0).normal(size=(2, SAMPLES)) * time_s * np.exp(-time_s / 8)
    found = {"simulated": np.array([np.convolve(row, np.hanning(15), "same") for row in noise])}
    folder = Path(os.environ.get("GMDB_REFERENCE_DATA", "../shared/data")) / "spectra/peer_rsn8883"
    if paths := sorted(folder.glob("*.AT2")):
        rows = np.array([peer_at2.read(path, ReadOptions()).traces[0].samples for path in paths])
        found["PEER 8883"] = np.pad(rows, ((0, 0), (0, SAMPLES - rows.shape[1])), mode="reflect")
    return found


def best_times_s(programs: list[Callable[[Floats], Floats]], record: Floats) -> Floats:
    """Taking turns, so that a busy moment on the machine hits every program alike."""
    times_s = np.empty((REPEATS, len(programs)))
    for repeat, index in np.ndindex(times_s.shape):
        start = time.perf_counter()
        programs[index](record)
        times_s[repeat, index] = time.perf_counter() - start
    return times_s.min(axis=0)


def main() -> int:
    programs = {"gmdb": with_gmdb, "pyrotd": with_pyrotd, "esi-core": with_esi_core}
    print(f"RotD50 of {SAMPLES} samples at {PERIODS_S.size} periods, on {platform.machine()}")
    ratios = []
    for label, record in records().items():
        ours, times_s = with_gmdb(record), best_times_s(list(programs.values()), record)
        for (name, program), time_s in zip(programs.items(), times_s, strict=True):
            apart = np.median(np.abs(program(record) / ours - 1))
            timing = f"{1000 * time_s:6.1f} ms {time_s / times_s[0]:5.1f}x"
            print(f"{label:10} {name:9} {timing}  values {apart:.2%} apart (median)")
        ratios.append(times_s[1:].min() / times_s[0])
    print(f"{min(ratios):.1f} times the faster peer at worst; {REQUIRED_RATIO} is required.")
    return int(min(ratios) < REQUIRED_RATIO)


if __name__ == "__main__":
    sys.exit(main())
