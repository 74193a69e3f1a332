"""Peak motions from a Fourier spectrum and a duration, by random vibration theory (pyrvt)."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats
from analysis.errors import AnalysisError

Method = Literal["boore-joyner", "liu-pezeshk", "boore-thompson-active", "boore-thompson-stable"]


@dataclass(frozen=True)
class Scenario:
    """Boore & Thompson's (2015) durations depend on these; the other methods do not."""

    magnitude: float
    distance_km: float


def response_spectrum(
    frequencies_hz: Floats,
    acceleration: Floats,
    duration_s: float,
    periods_s: ArrayLike,
    scenario: Scenario,
    method: Method = "boore-joyner",
    damping: float = 0.05,
) -> Floats:
    """PSA, in the Fourier acceleration's unit per second."""
    from pyrvt import motions, peak_calculators

    calculator: Any
    if method.startswith("boore-thompson"):
        if not (2 <= scenario.magnitude <= 8 and 2 <= scenario.distance_km <= 1260):
            raise AnalysisError("Boore & Thompson's durations cover only M 2 to 8 at 2 to 1260 km.")
        region = "wna" if method.endswith("active") else "cena"
        calculator = peak_calculators.BooreThompson2015(
            region, scenario.magnitude, scenario.distance_km
        )
    else:
        calculator = peak_calculators.get_peak_calculator(
            "BJ84" if method == "boore-joyner" else "LP99", None
        )
    motion = motions.RvtMotion(frequencies_hz, acceleration, duration_s, calculator)
    return motion.calc_osc_accels(1 / np.asarray(periods_s, dtype=float), damping)


def peak_and_ratio(
    frequencies_hz: Floats, amplitudes: Floats, duration_s: float
) -> tuple[float, float]:
    """The expected peak, and its ratio to the rms, by Cartwright & Longuet-Higgins's integral.

    Equation 7 of Boatwright & Boore (1982) is its limit for many cycles.
    """
    from pyrvt.peak_calculators import CartwrightLonguetHiggins1956

    peak, ratio = CartwrightLonguetHiggins1956()(duration_s, frequencies_hz, amplitudes)
    return float(peak), float(ratio)
