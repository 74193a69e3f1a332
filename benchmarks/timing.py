"""What the benchmarks share. Import it first: it holds every library to one thread."""

import os
import time
from collections.abc import Callable
from pathlib import Path

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[_name] = "1"

DATA = Path(os.environ.get("GMDB_REFERENCE_DATA") or Path(__file__).parents[2] / "shared" / "data")


def best_times_s(*programs: Callable[[], object], repeats: int = 5) -> list[float]:
    """Taking turns, so that a busy moment on the machine hits every program alike."""
    best = [float("inf")] * len(programs)
    for _ in range(repeats):
        for index, program in enumerate(programs):
            start = time.perf_counter()
            program()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def compare(work: str, ours_s: float, peer: str, peer_s: float, required: float) -> bool:
    """Prints one row of the table, and says whether the ratio reaches what is required."""
    ratio = peer_s / ours_s
    verdict = "" if ratio >= required else " MISSED"
    print(
        f"| {work} | {_short(ours_s)} | {peer}: {_short(peer_s)} | {ratio:.3g} | "
        f"{required:g}{verdict} |"
    )
    return ratio >= required


def _short(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"
