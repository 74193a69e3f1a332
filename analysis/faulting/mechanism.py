"""Nodal planes, moment tensors and the five faulting classes."""

import math
from dataclasses import astuple, dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.errors import AnalysisError
from analysis.geometry.distances import wrap_azimuth

FAULTING_CLASSES = ("reverse", "reverse-oblique", "strike-slip", "normal-oblique", "normal")
N_M_PER_DYNE_CM = 1e-7


@dataclass(frozen=True)
class NodalPlane:
    strike_deg: float
    dip_deg: float
    rake_deg: float


@dataclass(frozen=True)
class MomentTensor:
    """Components in N m, on the axes r (up), theta (south) and phi (east)."""

    mrr: float
    mtt: float
    mpp: float
    mrt: float
    mrp: float
    mtp: float

    @classmethod
    def from_north_east_down(
        cls, mnn: float, mee: float, mdd: float, mne: float, mnd: float, med: float
    ) -> "MomentTensor":
        return cls(mrr=mdd, mtt=mnn, mpp=mee, mrt=mnd, mrp=-med, mtp=-mne)

    def north_east_down(self) -> Floats:
        mrr, mtt, mpp, mrt, mrp, mtp = astuple(self)
        return np.array([[mtt, -mtp, mrt], [-mtp, mpp, -mrp], [mrt, -mrp, mrr]])

    @property
    def scalar_moment_n_m(self) -> float:
        """Half the range of the eigenvalues: the moment of the best double couple."""
        return float(np.ptp(np.linalg.eigvalsh(self.north_east_down())) / 2)

    def nodal_plane(self) -> NodalPlane:
        """One plane of the best double couple."""
        if self.scalar_moment_n_m <= 1e-9 * np.abs(astuple(self)).max():
            raise AnalysisError("The moment tensor has no double-couple part.")
        pressure, _, tension = np.linalg.eigh(self.north_east_down())[1].T
        normal, slip = (tension + pressure) / math.sqrt(2), (tension - pressure) / math.sqrt(2)
        return min(_plane_from(normal, slip), _plane_from(slip, normal), key=astuple)


def moment_magnitude(moment_n_m: float) -> float:
    return 2 / 3 * (math.log10(moment_n_m) - 9.1)


def wrap_rake(rake_deg: float) -> float:
    return rake_deg if -180 <= rake_deg <= 180 else (rake_deg + 180) % 360 - 180


def auxiliary_plane(plane: NodalPlane) -> NodalPlane:
    """The other nodal plane.

    ObsPy's ``aux_plane`` gives the wrong sense of slip where a rake is exactly 0, which
    catalogs of rounded angles are full of.
    """
    normal, slip = normal_and_slip(plane)
    return _plane_from(slip, normal)


def faulting_class(rake_deg: float) -> str:
    """The class by the rake limits of the NGA projects, in steps of 30 degrees."""
    rake_deg = wrap_rake(rake_deg)
    steepness_deg = 90 - abs(abs(rake_deg) - 90)
    if steepness_deg <= 30:
        return "strike-slip"
    sense = "reverse" if rake_deg > 0 else "normal"
    return sense if steepness_deg >= 60 else f"{sense}-oblique"


def normal_and_slip(plane: NodalPlane) -> tuple[Floats, Floats]:
    """Unit vectors in north, east, down (Aki & Richards, box 4.4)."""
    strike, dip, rake = np.radians(astuple(plane))
    along = np.array([np.cos(strike), np.sin(strike), 0])
    normal = np.array([-np.sin(dip) * np.sin(strike), np.sin(dip) * np.cos(strike), -np.cos(dip)])
    return normal, np.cos(rake) * along + np.sin(rake) * np.cross(normal, along)


def _plane_from(normal: Floats, slip: Floats) -> NodalPlane:
    if normal[2] > 1e-12:
        normal, slip = -normal, -slip
    strike = math.atan2(-normal[0], normal[1])
    along = np.array([math.cos(strike), math.sin(strike), 0])
    rake = math.atan2(slip @ np.cross(normal, along), slip @ along)
    dip = math.atan2(math.hypot(normal[0], normal[1]), abs(normal[2]))
    strike_deg, dip_deg, rake_deg = (round(math.degrees(a), 6) + 0.0 for a in (strike, dip, rake))
    return NodalPlane(wrap_azimuth(strike_deg), dip_deg, rake_deg)
