"""What the benchmarks share. Import it first: it holds every library to one thread."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
os.environ.update(ONE_THREAD)

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("GMDB_REFERENCE_DATA") or ROOT.parent / "shared" / "data").resolve()
_SCRATCH = tempfile.TemporaryDirectory(prefix="gmdb-benchmark-")
SCRATCH = Path(_SCRATCH.name)
# A process inherits its parent's peak memory, so a small one has to stand between.
_MEASURE = """
import resource, subprocess, sys
subprocess.check_call(sys.argv[1:], stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def set_up_django(**environment: str) -> None:
    """In this process, by default on an empty embedded installation."""
    import django

    from gmdb import home

    os.environ.update(GMDB_HOME=str(SCRATCH / "home"), DATABASE_URL="", REDIS_URL="")
    os.environ.update(environment, DJANGO_SETTINGS_MODULE="gmdb.settings")
    django.setup()
    home.create_folders()
    home.migrate_if_needed()


def best_times_s(*programs: Callable[[], object], repeats: int = 5) -> list[float]:
    """Taking turns, so that a busy moment on the machine hits every program alike."""
    best = [float("inf")] * len(programs)
    for _ in range(repeats):
        for index, program in enumerate(programs):
            start = time.perf_counter()
            program()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def seconds_and_megabytes(installation: Any, *arguments: Any) -> tuple[float, float]:
    """Of one whole gmdb command, and its peak memory."""
    command = [sys.executable, "-c", _MEASURE, *installation.program, *arguments]
    start = time.perf_counter()
    peak = int(subprocess.check_output(command, env=installation.environment))
    return time.perf_counter() - start, peak / (2**20 if sys.platform == "darwin" else 2**10)


def row(work: str, ours: str, beside: str, target: str, is_met: bool) -> bool:
    print(
        f"| {work} | {ours} | {beside} | {target}{'' if is_met else ', **missed**'} |", flush=True
    )
    return is_met


def compare(work: str, ours_s: float, peer: str, peer_s: float, required: float) -> bool:
    ratio = peer_s / ours_s
    beside = f"{peer}: {short(peer_s)}, **{float(f'{ratio:.3g}'):,g}×**"
    return row(work, short(ours_s), beside, f"{required:g}×", ratio >= required)


def within(work: str, ours_s: float, most_s: float, beside: str = "") -> bool:
    return row(work, short(ours_s), beside, short(most_s), ours_s <= most_s)


def remark(text: str) -> None:
    """Kept out of the table."""
    print(text, file=sys.stderr, flush=True)


def short(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"
