"""A distant earthquake's record as vertical, north and east, for which relative gains suffice."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats
from analysis.errors import AnalysisError
from analysis.signal import merging, quality
from analysis.signal.orientation import orient
from analysis.signal.records import Piece, ProcessingLog, RawChannel, RecordRejectedError

_BY_NAME_DEG = {"N": 0.0, "E": 90.0}
_COMPARED_HZ = np.array([0.05, 0.2, 1.0])
_UNLIKE = 0.1


@dataclass(frozen=True)
class Teleseism:
    """In the sensor's own quantity, with its response left in. Missing samples are NaN."""

    start_s: float
    dt_s: float
    vertical: Floats | None
    north_east: Floats | None

    def vertical_only(self) -> Piece:
        if self.vertical is None:
            raise AnalysisError("It has no vertical component.")
        return Piece(self.start_s, self.dt_s, self.vertical)

    def radial_transverse(self, back_azimuth_deg: float) -> Piece:
        """Radial points away from the source, and transverse 90 degrees clockwise from it."""
        if self.north_east is None:
            raise AnalysisError("It lacks two horizontal components of known azimuth.")
        return Piece(self.start_s, self.dt_s, turned(self.north_east, back_azimuth_deg + 180))


def turned(pair: Floats, angle_deg: float) -> Floats:
    """Two horizontals, on axes that are this far clockwise from theirs."""
    cosine, sine = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return np.array([[cosine, sine], [-sine, cosine]]) @ pair


def assemble(channels: list[RawChannel], log: ProcessingLog) -> Teleseism:
    """Channels that start at different fractions of a sample are interpolated to one time base."""
    live, pieces = [], []
    for channel in channels:
        piece = merging.mask_fill_values(merging.merge_pieces(channel.code, channel.pieces, log))
        if quality.is_dead(piece.samples):
            log.warn("dead-channel", f"{channel.code} is dead, and is left out.")
            continue
        if channel.azimuth_deg is None and (letter := channel.code[-1:].upper()) in _BY_NAME_DEG:
            log.note("no-orientation", f"{channel.code} has no azimuth; its name stands in.")
            channel = replace(channel, azimuth_deg=_BY_NAME_DEG[letter])
        live.append(channel)
        pieces.append(replace(piece, samples=piece.samples / channel.calibration.gain))
    if not live:
        raise RecordRejectedError("dead-channel", "Every channel is dead.")
    _check_alike(live, log)
    record = merging.align(pieces)
    log.step("merge and trim to the common span", start_s=record.start_s, end_s=record.end_s)
    motion = orient(live, record, log)
    north_east = None
    if len(motion.horizontals) == 2 and motion.h1_azimuth_deg is not None:
        north_east = turned(motion.horizontals, -motion.h1_azimuth_deg)
    return Teleseism(record.start_s, record.dt_s, motion.vertical, north_east)


def _check_alike(channels: list[RawChannel], log: ProcessingLog) -> None:
    shapes = np.array(
        [
            (2j * np.pi * _COMPARED_HZ) ** calibration.derivative
            * (calibration.shape(_COMPARED_HZ) if calibration.shape else 1)
            for calibration in (channel.calibration for channel in channels)
        ]
    )
    if np.abs(shapes / shapes[0] - 1).max() > _UNLIKE:
        log.warn("unlike-responses", "The components' responses differ in more than their gain.")
