"""How stars are paired into unresolved binaries."""

from dataclasses import dataclass

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError, suggest

BINARY_MODELS = ("independent", "correlated")


@dataclass(frozen=True)
class Binaries:
    """A pairing rule (Garling et al. 2025, appendix A).

    With "independent" draws both stars come from the IMF. With "correlated" draws the IMF gives the mass of
    the system, which a ratio q = m2 / m1 divides, with p(q) ~ q ** mass_ratio_slope on [mass_ratio_min, 1].

    Parameters
    ----------
    model
        "independent" or "correlated".
    mass_ratio_slope, mass_ratio_min
        Above -1, and from 0 to under 1. Independent draws use neither.
    """

    model: str = "independent"
    mass_ratio_slope: float = 0.0
    mass_ratio_min: float = 0.0

    def __post_init__(self) -> None:
        if self.model not in BINARY_MODELS:
            raise InputError(f"Unknown binary model '{self.model}'. {suggest(self.model, BINARY_MODELS)}")
        if self.mass_ratio_slope <= -1 or not 0 <= self.mass_ratio_min < 1:
            raise InputError("The mass ratio needs a slope above -1, and a minimum from 0 to under 1.")

    def mass_share(self, binary_fraction: float) -> float:
        """The share of the mass formed that is in binaries, given the share of systems that are."""
        return binary_fraction if self.model == "correlated" else 2 * binary_fraction / (1 + binary_fraction)

    def fraction(self, mass_share: Floats) -> Floats:
        """The inverse of `mass_share`."""
        return mass_share if self.model == "correlated" else mass_share / (2 - mass_share)

    def mass_ratio_cdf(self, q: Floats) -> Floats:
        """The share of correlated binaries with a mass ratio under `q`."""
        power, low = self.mass_ratio_slope + 1, self.mass_ratio_min
        return (np.clip(q, low, 1) ** power - low**power) / (1 - low**power)
