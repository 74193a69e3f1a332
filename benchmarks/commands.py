"""Whole commands, as a newcomer meets them."""

import timing  # isort: skip

import sys

from tests.installations import Installation

if __name__ == "__main__":
    # An empty cache, so that the demo compiles the kernels as it does after installation.
    new = Installation(timing.SCRATCH / "home", NUMBA_CACHE_DIR=str(timing.SCRATCH / "numba"))
    help_s, demo_s = (
        timing.seconds_and_megabytes(new, *words)[0]
        for words in (["--help"], ["demo", "--no-serve"])
    )
    sys.exit(
        not all(
            [
                timing.within("`gmdb --help`", help_s, 1),
                timing.within("`gmdb demo`, the first time", demo_s, 90),
            ]
        )
    )
