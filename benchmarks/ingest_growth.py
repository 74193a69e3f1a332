"""Ingests 1,000 and 10,000 recordings on PostgreSQL, a miniSEED file each.

Their processing is left queued: it goes event by event, and `workers.py` times it.
"""

import timing  # isort: skip

import sys
from itertools import starmap
from pathlib import Path

import numpy as np
import obspy

from tests.installations import installed_on_services

STATIONS, SAME_MEMORY = 50, 1.1


def write_files(folder: Path, recordings: int) -> None:
    rng, first = np.random.default_rng(0), obspy.UTCDateTime(2020, 1, 1)
    times = [first + 86400 * day for day in range(recordings // STATIONS)]
    folder.mkdir()
    (folder / "events.csv").write_text(
        "event,time,latitude,longitude,depth_km,magnitude\n"
        + "".join(f"e{n},{time},35,-118,8,5\n" for n, time in enumerate(times))
    )
    (folder / "stations.csv").write_text(
        "network,station,latitude,longitude\n"
        + "".join(f"XX,S{n},{35.1 + n / 100},-118\n" for n in range(STATIONS))
    )
    for number, time in enumerate(times):
        for station in range(STATIONS):
            header = {
                "network": "XX",
                "station": f"S{station}",
                "starttime": time - 10,
                "delta": 0.02,
            }
            rows = rng.normal(0, 1000, (3, 2000)).astype(np.int32)
            traces = [
                obspy.Trace(row, header | {"channel": f"HN{axis}"})
                for row, axis in zip(rows, "ZNE", strict=True)
            ]
            obspy.Stream(traces).write(folder / f"e{number}-S{station}.mseed", "MSEED")


def ingest(turn: int, recordings: int) -> tuple[float, float]:
    write_files(folder := timing.SCRATCH / f"files-{turn}", recordings)
    with installed_on_services(timing.SCRATCH / f"home-{turn}") as installation:
        installation.run("migrate")
        measured = timing.seconds_and_megabytes(
            installation, "ingest", folder, "--units", "mm/s2", "--queue"
        )
        assert (
            len(installation.run("export", "flatfile", "--columns", "event").split())
            == recordings + 1
        )
        return measured


if __name__ == "__main__":
    # The small one runs before and after, since a machine's speed drifts.
    before, (large_s, large_mb), after = starmap(ingest, enumerate((1000, 10_000, 1000)))
    small_s, small_mb = np.mean([before, after], axis=0)
    is_met = large_s <= 11 * small_s and large_mb <= SAME_MEMORY * small_mb
    beside = f"1,000: {small_s:.0f} s, {small_mb:.0f} MB; **{large_s / small_s:.1f}×** the time"
    sys.exit(
        not timing.row(
            "ingesting 10,000 recordings",
            f"{large_s:.0f} s, {large_mb:.0f} MB",
            beside,
            "at most 11×, and memory within 10 %",
            is_met,
        )
    )
