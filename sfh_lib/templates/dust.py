"""Extinction that differs from star to star."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.isochrones.curves import Curves


@dataclass(frozen=True, eq=False)
class Dust:
    """What one extinction per filter leaves out: each star's own ratios, and the extra dust of young stars.

    Attributes
    ----------
    ratios : (filter,)
        The nominal A / Av, of which `Stars.offsets` and a builder's `reddening` are made.
    av
        The Av that `Stars.offsets` holds, in magnitudes.
    dav_young : (age bin,), optional
        The stars of each bin are dimmed by a further uniform share of this Av.
    by_star : optional
        Gives the A / Av of each point of some curves, (curve, point, filter), which replaces the nominal one.
    """

    ratios: Floats
    av: float = 0.0
    dav_young: Floats | None = None
    by_star: Callable[[Curves], Floats] | None = None

    def excess(self, curves: Curves) -> Floats:
        """(curve, point, filter): each point's A / Av, less the nominal one."""
        if self.by_star is None:
            return np.zeros(curves.magnitudes.shape)
        return self.by_star(curves) - self.ratios
