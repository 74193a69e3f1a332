"""Ingests the example data and analyses it. Doing so again changes nothing."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from gmdb.formats.contents import ReadOptions
from gmdb.ingest.pipeline import ingest
from gmdb.runs import jobs
from gmdb.runs.launching import create_run
from gmdb.runs.models import Run, State

DATA = Path(__file__).parent / "data"
MAIN_SHOCK, AFTERSHOCK = "livermore-1980-01-24", "livermore-1980-01-27"
_SMALL_STRUCTURES = "small building,dam"
_ANALYSES: list[tuple[str, list[str], dict[str, object]]] = [
    (
        "directivity-ratio",
        [MAIN_SHOCK, AFTERSHOCK],
        {"structures": _SMALL_STRUCTURES, "rupture_azimuth_deg": 143, "fit_offset": False},
    ),
    ("directivity-ratio", [MAIN_SHOCK, AFTERSHOCK], {"structures": _SMALL_STRUCTURES}),
    ("directivity-ratio", [MAIN_SHOCK, AFTERSHOCK], {}),
    ("directivity", [AFTERSHOCK], {}),
    ("directivity", [MAIN_SHOCK], {}),
]


def load_demo(say: Callable[[str], None]) -> list[str]:
    """Returns what went wrong, if anything."""
    problems = []
    with tempfile.TemporaryDirectory(prefix="gmdb-") as folder:
        for what, paths, options in _batches(Path(folder)):
            say(f"Loading {what}")
            outcome = ingest([(path.name, path) for path in paths], options)
            problems += [
                f"{entry.file}: {entry.message}"
                for entry in outcome.files
                if entry.status == "refused"
            ]
            for run in outcome.runs:
                jobs.run_now(run)
                problems += [run.error] * (run.state == State.FAILED)
    for name, events, parameters in _ANALYSES:
        run = create_run(name, {"event": events}, parameters)
        if Run.objects.filter(signature=run.signature, state=State.SUCCEEDED).exists():
            run.delete()
            continue
        jobs.run_now(run)
        say(f"{name} of {run.scope}: {run.error or run.headline}")
        problems += [run.error] * (run.state == State.FAILED)
    return problems


def _batches(folder: Path) -> list[tuple[str, list[Path], ReadOptions]]:
    import obspy

    package = Path(obspy.__file__).parent
    # ObsPy ships this record as bare arrays, so it has to be written out as a file.
    example = folder / "BW.RJOB.mseed"
    obspy.read().write(example, format="MSEED")
    # Some distributions leave out the folders of test data.
    knet = [path for path in [package / "io/nied/tests/data/test.knet"] if path.exists()]
    events = [
        DATA / "events.csv",
        DATA / "california-source-parameters.csv",
        *sorted(DATA.glob("*.json")),
    ]
    return [
        ("the papers' earthquakes", events, ReadOptions()),
        (
            "the Livermore peak accelerations",
            [DATA / "livermore-peak-acceleration.csv"],
            ReadOptions(component="larger"),
        ),
        (
            "the Livermore SH measures",
            [DATA / "livermore-sh-measures.csv"],
            ReadOptions(component="transverse"),
        ),
        (
            "a seismometer's record from ObsPy",
            [package / "core/data/BW_RJOB.xml", example],
            ReadOptions(event="rjob-2009-08-24"),
        ),
        ("an accelerometer's record from ObsPy", knet, ReadOptions()),
    ]
