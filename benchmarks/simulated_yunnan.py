"""A simulated network of Yunnan's size, from miniSEED to a model, through the command line.

Takes a seed, by default 0.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

LAYOUT = ("--events", 325, "--stations", 23, "--explosions", 6, "--radius-km", 350)


def gmdb(home: str, *arguments: Any) -> Any:
    start, command = (
        time.perf_counter(),
        [Path(sys.executable).with_name("gmdb"), *map(str, arguments), "--json"],
    )
    done = subprocess.run(
        command,
        env=os.environ | {"GMDB_HOME": home, "DATABASE_URL": ""},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(done.stderr[-2000:])
    print(
        f"{arguments[1] if arguments[0] == 'analyze' else arguments[0]}: "
        f"{time.perf_counter() - start:.0f} s",
        flush=True,
    )
    return json.loads(done.stdout)


def misses(home: str, truth: dict[str, Any]) -> int:
    terms = gmdb(home, "analyze", "scaling", "--set", "site_constraint=horizontal")
    model = gmdb(home, "analyze", "propagation")["summary"]
    ranked = gmdb(home, "analyze", "discriminant")["summary"]["standing_out"]
    site_errors = [
        row["term_log"]
        - truth["site_terms_log"][row["station"]][
            truth["frequencies_hz"].index(row["frequency_hz"])
        ]
        + truth["log_h_over_z"] * (row["component"] == "vertical")
        for row in terms["tables"]["site"]
        if row["measure"] == "fourier"
    ]
    checks = {
        "Q0": (model["q0"], truth["model"]["q0"], 0.1 * truth["model"]["q0"]),
        "eta": (model["eta"], truth["model"]["eta"], 0.05),
        "kappa, s": (model["kappa_s"], truth["model"]["kappa_s"], 0.01),
        "worst error of a site term": (np.abs(site_errors).max(), 0, 0.05),
    }
    print(terms["headline"])
    for name, (found, true, allowed) in checks.items():
        print(f"{name}: {found:.3f} (true {true:g}, allowed ± {allowed:g})")
    print(
        f"Stress drop {model['stress_drop_mpa']:.1f} MPa, V {model['amplification']:.2f}, "
        f"exponents {np.round(model['exponents'], 2)}"
    )
    explosions = {code for code, event in truth["events"].items() if event["is_explosion"]}
    print(
        f"{len(explosions & set(ranked))} of {len(explosions)} explosions stand out, and "
        f"{len(set(ranked) - explosions)} earthquakes."
    )
    return sum(abs(found - true) > allowed for found, true, allowed in checks.values())


def main() -> None:
    with tempfile.TemporaryDirectory() as home, tempfile.TemporaryDirectory() as files:
        truth = gmdb(home, "simulate", files, *LAYOUT, "--seed", sys.argv[1] if sys.argv[1:] else 0)
        gmdb(home, "ingest", files)
        sys.exit(misses(home, truth))


if __name__ == "__main__":
    main()
