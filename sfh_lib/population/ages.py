"""Age bins."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError

T_MAX_GYR = 13.7
LOG_T_MAX = float(np.log10(T_MAX_GYR * 1e9))
WITHIN_BIN = ("average", "young_edge")


def to_gyr(log_age: ArrayLike) -> Floats:
    """Gyr from log10(age / yr)."""
    return 10 ** (np.asarray(log_age, dtype=float) - 9)


@dataclass(frozen=True, eq=False)
class AgeBins:
    """Adjacent bins of log10(age / yr), youngest first.

    With `within_bin="average"` stars form at a constant rate through each bin; with "young_edge" all have the
    age of its young edge.
    """

    edges: Floats
    within_bin: str = "average"

    @classmethod
    def from_young_edges(cls, log_age: ArrayLike, within_bin: str = "average") -> "AgeBins":
        """Bins whose last ends one step after its young edge (0.05 dex if alone), and at most at 13.7 Gyr.

        Young edges at or past 13.7 Gyr are left out.
        """
        young = np.atleast_1d(np.asarray(log_age, dtype=float))
        if np.any(np.diff(young) <= 0):
            raise InputError("isochrones.log_age must rise from each age to the next.")
        end = young[-1] + (young[-1] - young[-2] if young.size > 1 else 0.05)
        young = young[young < LOG_T_MAX - 1e-6]
        if not young.size:
            raise InputError(
                f"isochrones.log_age holds no age under {T_MAX_GYR} Gyr (log age {LOG_T_MAX:.3f})."
            )
        return cls(np.append(young, min(end, LOG_T_MAX)), within_bin)

    def __len__(self) -> int:
        return self.edges.size - 1

    @property
    def young(self) -> Floats:
        return self.edges[:-1]

    @property
    def old(self) -> Floats:
        return self.edges[1:]

    @property
    def duration_yr(self) -> Floats:
        return np.diff(10**self.edges)

    @property
    def age_gyr(self) -> Floats:
        """The age at which each bin's mean metallicity is taken: its middle in time, or its young edge."""
        young = to_gyr(self.young)
        return young if self.within_bin == "young_edge" else (young + to_gyr(self.old)) / 2
