"""A recording's time series, as data for traces.js."""

from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.signal.motion import integrate
from analysis.units import STANDARD_GRAVITY_M_S2
from gmdb.catalog import samples
from gmdb.catalog.models import Processing, Recording
from gmdb.catalog.processed import load_motion

FRAMES = {
    "recorded": ("h1", "h2", "vertical"),
    "zne": ("north", "east", "vertical"),
    "zrt": ("radial", "transverse", "vertical"),
}
# How often to integrate, the unit shown, and that unit in SI.
QUANTITIES = {
    "acceleration": (0, "g", STANDARD_GRAVITY_M_S2),
    "velocity": (1, "cm/s", 0.01),
    "displacement": (2, "cm", 0.01),
}
_MOST_POINTS = 60_000


def processed_traces(
    recording: Recording, processing: Processing, quantity: str, frame: str
) -> dict[str, Any]:
    motion = load_motion(processing)
    components = motion.components(recording.back_azimuth_deg)
    angles_deg = motion.horizontal_angles_deg(recording.back_azimuth_deg)
    integrations, unit, scale = QUANTITIES[quantity]
    rows = []
    for name in (name for name in FRAMES[frame] if name in components):
        series, label = components[name], name.capitalize()
        for _ in range(integrations):
            series = integrate(series, motion.dt_s)
        if name in angles_deg and motion.h1_azimuth_deg is not None and frame != "zne":
            label += f", {round(motion.h1_azimuth_deg + angles_deg[name]) % 360}°"
        rows.append(
            {
                "label": label,
                "unit": unit,
                "pieces": [_piece(motion.start_s, motion.dt_s, series / scale)],
            }
        )
    return _document(recording, processing, processing.reference_time, rows)


def raw_traces(recording: Recording, processing: Processing | None) -> dict[str, Any]:
    source = samples.describe_record(recording)
    rows = [
        {
            "label": channel.code,
            "unit": channel.unit or "counts",
            "pieces": [
                _piece(p.start_s, p.dt_s, p.samples) for p in samples.load_pieces(source, channel)
            ],
        }
        for channel in source.channels
    ]
    same_clock = processing and processing.reference_time == source.reference_time
    return _document(recording, processing if same_clock else None, source.reference_time, rows)


def _document(
    recording: Recording, processing: Processing | None, reference: Any, rows: list[dict[str, Any]]
) -> dict[str, Any]:
    axis = "Time, s"
    if reference:
        since = (
            "origin"
            if reference == recording.event.exact_time
            else f"{reference:%Y-%m-%d %H:%M:%S} UTC"
        )
        axis = f"Time after {since}, s"
    return {"axis": axis, "windows": processing and processing.windows, "rows": rows}


def _piece(start_s: float, dt_s: float, values: Floats) -> dict[str, Any]:
    stride = -(-2 * values.size // _MOST_POINTS)
    if stride > 2:
        # Each stretch is shown by its two extremes, so that no peak is lost.
        blocks = np.pad(values, (0, -values.size % stride), mode="edge").reshape(-1, stride)
        values, dt_s = (
            np.column_stack([blocks.min(axis=1), blocks.max(axis=1)]).ravel(),
            dt_s * stride / 2,
        )
    shown = [float(f"{value:.7g}") if np.isfinite(value) else None for value in values.tolist()]
    return {"start_s": start_s, "dt_s": dt_s, "values": shown}
