"""Age bins."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError

T_MAX_GYR = 13.7
LOG_T_MAX = float(np.log10(T_MAX_GYR * 1e9))


def to_gyr(log_age: ArrayLike) -> Floats:
    """Gyr from log10(age / yr)."""
    return 10 ** (np.asarray(log_age, dtype=float) - 9)


@dataclass(frozen=True, eq=False)
class AgeBins:
    """Adjacent bins of log10(age / yr), youngest first.

    With `within_bin="average"` stars form at a constant rate through each bin; with "young_edge" all have the
    age of its young edge.

    Parameters
    ----------
    edges : (bin + 1,)
        Rising, in log10(yr).
    within_bin
        "average" or "young_edge".
    """

    edges: Floats
    within_bin: str = "average"

    @classmethod
    def from_young_edges(
        cls, log_age: ArrayLike, within_bin: str = "average", max_age_gyr: float = T_MAX_GYR
    ) -> "AgeBins":
        """Bins from their young edges.

        Parameters
        ----------
        log_age : (bin,)
            Rising, in log10(yr). Edges at or past `max_age_gyr` are left out.
        within_bin
            "average" or "young_edge".
        max_age_gyr
            The old edge of the last bin. A grid that stops short of both this and 13.7 Gyr ends one step after
            its last young edge instead (0.05 dex if that is alone).
        """
        young, limit = np.atleast_1d(np.asarray(log_age, dtype=float)), float(np.log10(max_age_gyr * 1e9))
        if np.any(np.diff(young) <= 0):
            raise InputError("isochrones.log_age must rise from each age to the next.")
        end = young[-1] + (young[-1] - young[-2] if young.size > 1 else 0.05)
        young = young[young < limit - 1e-6]
        if not young.size:
            raise InputError(
                f"isochrones.log_age holds no age under {max_age_gyr:g} Gyr (log age {limit:.3f})."
            )
        return cls(np.append(young, limit if end >= min(limit, LOG_T_MAX) else end), within_bin)

    def __len__(self) -> int:
        return self.edges.size - 1

    @property
    def young(self) -> Floats:
        """(bin,): the young edges, in log10(yr)."""
        return self.edges[:-1]

    @property
    def old(self) -> Floats:
        """(bin,): the old edges, in log10(yr)."""
        return self.edges[1:]

    @property
    def duration_yr(self) -> Floats:
        """(bin,): the length of each bin, in years."""
        return np.diff(10**self.edges)

    @property
    def age_gyr(self) -> Floats:
        """The age at which each bin's mean metallicity is taken: its middle in time, or its young edge."""
        young = to_gyr(self.young)
        return young if self.within_bin == "young_edge" else (young + to_gyr(self.old)) / 2
