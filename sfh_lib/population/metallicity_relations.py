"""Relations that give the mean [M/H] of each age bin."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError
from sfh_lib.population.ages import T_MAX_GYR

STEP_DEX = 0.3
OFF_GRID_DEX = 2.0
"""How far past the templates' [M/H] a relation's anchor may go."""

# PARSEC's composition (Bressan et al. 2012): Y = 0.2485 + 1.78 Z, and so X = 0.7515 - 2.78 Z.
PRIMORDIAL_X, X_LOST_PER_Z, SOLAR_Z_OVER_X = 0.7515, 2.78, 0.0207

Mean = tuple[Floats, Floats, Floats | None]


def z_from_mh(mh: float) -> float:
    """The metal mass fraction at an [M/H]."""
    z_over_x = SOLAR_Z_OVER_X * 10**mh
    return PRIMORDIAL_X * z_over_x / (1 + X_LOST_PER_Z * z_over_x)


class RelationOptions(NamedTuple):
    """The settings that a relation may read. `mh_range` is the span of the templates."""

    table: Sequence[Sequence[float]]
    knots_gyr: ArrayLike | None
    monotonic: bool
    mh_range: tuple[float, float]

    @property
    def mh_bounds(self) -> tuple[float, float]:
        return self.mh_range[0] - OFF_GRID_DEX, self.mh_range[1] + OFF_GRID_DEX


class Relation(ABC):
    """The mean [M/H] of each age bin, as a function of a few parameters.

    Each keyword declares a parameter as (lower bound, upper bound, a step that moves [M/H] by about 0.3 dex).
    """

    def __init__(self, **parameters: tuple[float, float, float]) -> None:
        self.names = tuple(parameters)
        self.lower, self.upper, self.step = np.array(list(parameters.values()), float).reshape(-1, 3).T.copy()

    @abstractmethod
    def through(self, first_mh: float, last_mh: float) -> Sequence[float]:
        """Values for which [M/H] goes from about `first_mh` in the oldest stars to `last_mh` today."""

    @abstractmethod
    def mean(self, values: Floats, age_gyr: Floats, mass: Floats) -> Mean:
        """The mean [M/H] of bins of these ages and masses formed, youngest first.

        Returns
        -------
        mu : (age,)
        dmu_dvalues : (age, parameter)
        dmu_dmass : (age, age), or None if the masses play no part
        """

    def starts(self, mh_lo: float, mh_hi: float) -> list[Floats]:
        """Start values for a fit: a rising history, and nearly flat ones low, midway and high on the grid."""
        ends = mh_lo + (mh_hi - mh_lo) * np.array([[0.15, 0.7], [0.1, 0.3], [0.45, 0.55], [0.7, 0.9]])
        starts = [np.clip(self.through(*pair), self.lower, self.upper) for pair in ends]
        return starts if self.names else starts[:1]


class LinearRelation(Relation):
    """[M/H] = alpha (T_max - t) + beta, with alpha >= 0 in dex / Gyr."""

    def __init__(self, options: RelationOptions) -> None:
        # Only young stars may be present, and then a steep relation starts far below the grid.
        beta = (min(options.mh_bounds[0], -8.0), options.mh_bounds[1], STEP_DEX)
        super().__init__(alpha=(0.0, 1.0, STEP_DEX / T_MAX_GYR), beta=beta)

    def through(self, first_mh: float, last_mh: float) -> Sequence[float]:
        return (last_mh - first_mh) / T_MAX_GYR, first_mh

    def mean(self, values: Floats, age_gyr: Floats, mass: Floats) -> Mean:
        basis = _time_basis(age_gyr)
        return basis @ values, basis, None


class LogRelation(Relation):
    """Z = alpha (T_max - t) + beta, with alpha >= 0 per Gyr and beta > 0."""

    def __init__(self, options: RelationOptions) -> None:
        # Doubling Z is a step of 0.3 dex. The upper bounds keep the hydrogen fraction positive.
        z = z_from_mh(sum(options.mh_range) / 2)
        super().__init__(alpha=(0.0, 0.01, z / T_MAX_GYR), beta=(z_from_mh(options.mh_bounds[0]), 0.1, z / 2))

    def through(self, first_mh: float, last_mh: float) -> Sequence[float]:
        return (z_from_mh(last_mh) - z_from_mh(first_mh)) / T_MAX_GYR, z_from_mh(first_mh)

    def mean(self, values: Floats, age_gyr: Floats, mass: Floats) -> Mean:
        basis = _time_basis(np.minimum(age_gyr, T_MAX_GYR))  # Z stays positive in bins that are older still
        z = basis @ values
        x = PRIMORDIAL_X - X_LOST_PER_Z * z
        by_z = PRIMORDIAL_X / (z * x * math.log(10))
        return np.log10(z / x / SOLAR_Z_OVER_X), by_z[:, None] * basis, None


class TableRelation(Relation):
    """Fixed rows of [age in Gyr, mean [M/H]], joined by lines and level past their ends."""

    def __init__(self, options: RelationOptions) -> None:
        super().__init__()
        problem = "The metallicity model `table` needs `table`: rows of [age in Gyr, [M/H]], each age once."
        try:
            ages, self._mh = np.array(sorted(map(tuple, options.table)), dtype=float).T
        except (TypeError, ValueError) as error:
            raise InputError(problem) from error
        if not (np.isfinite([ages, self._mh]).all() and np.all(np.diff(ages) > 0) and ages[0] >= 0):
            raise InputError(problem)
        self._age_gyr = ages

    def through(self, first_mh: float, last_mh: float) -> Sequence[float]:
        return ()

    def mean(self, values: Floats, age_gyr: Floats, mass: Floats) -> Mean:
        return np.interp(age_gyr, self._age_gyr, self._mh), np.empty((age_gyr.size, 0)), None


class FreeformRelation(Relation):
    """[M/H] free at each knot, joined by lines and level past the ends.

    Knots are counted from the oldest, whose [M/H] is `mh_0`. The others are `mh_1`, `mh_2`, ..., or, if the
    relation is monotonic, the gains `rise_1`, `rise_2`, ... >= 0 over the knot before.
    """

    def __init__(self, options: RelationOptions) -> None:
        given = options.knots_gyr
        self._knots = np.linspace(0, T_MAX_GYR, 6) if given is None else np.unique(np.asarray(given, float))
        n = self._knots.size
        if n < 2 or not (self._knots[0] >= 0 and self._knots[-1] <= T_MAX_GYR):
            raise InputError(f"metallicity.knots_gyr needs two or more ages from 0 to {T_MAX_GYR} Gyr.")
        level = (*options.mh_bounds, STEP_DEX)
        name, later = ("rise", (0.0, level[1] - level[0], STEP_DEX)) if options.monotonic else ("mh", level)
        super().__init__(mh_0=level, **{f"{name}_{index}": later for index in range(1, n)})
        self._to_knots = (np.tri(n) if options.monotonic else np.eye(n))[::-1]

    def through(self, first_mh: float, last_mh: float) -> Sequence[float]:
        mh = np.interp(self._knots, [0, T_MAX_GYR], [last_mh, first_mh])
        return np.linalg.solve(self._to_knots, mh).tolist()

    def mean(self, values: Floats, age_gyr: Floats, mass: Floats) -> Mean:
        basis = np.stack([np.interp(age_gyr, self._knots, column) for column in self._to_knots.T], axis=1)
        return basis @ values, basis, None


class MassMetallicityRelation(Relation):
    """[M/H] = beta + alpha log10(f + 0.01), where f is the share of the mass formed by the bin's middle.

    Enrichment stops when star formation does. The floor keeps the first stars' metallicity finite.
    """

    FLOOR = 0.01

    def __init__(self, options: RelationOptions) -> None:
        super().__init__(alpha=(0.0, 4.0, STEP_DEX), beta=(*options.mh_bounds, STEP_DEX))

    def through(self, first_mh: float, last_mh: float) -> Sequence[float]:
        return (last_mh - first_mh) / -math.log10(self.FLOOR), last_mh

    def mean(self, values: Floats, age_gyr: Floats, mass: Floats) -> Mean:
        total = mass.sum() or 1.0
        earlier = np.tri(mass.size).T - np.eye(mass.size) / 2
        formed = earlier @ mass / total
        basis = np.stack([np.log10(formed + self.FLOOR), np.ones(mass.size)], axis=1)
        by_formed = values[0] / ((formed + self.FLOOR) * math.log(10))
        return basis @ values, basis, by_formed[:, None] * (earlier - formed[:, None]) / total


AFFINE = (LinearRelation, TableRelation, FreeformRelation)
"""Those whose mean is a constant plus a fixed matrix times their values."""


def _time_basis(age_gyr: Floats) -> Floats:
    basis = np.ones((age_gyr.size, 2))
    basis[:, 0] = T_MAX_GYR - age_gyr
    return basis
