"""What is asked of chains as they run."""

from dataclasses import dataclass

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.inference.posterior import Posterior
from sfh_lib.inference.sampling.compression import Compression
from sfh_lib.inference.sampling.diagnostics import Convergence

_AWAY = 4.0  # sigmas


class OtherMode(Exception):
    """The chains have settled about `centre`, where coordinates that were made for the first mode slow them down."""

    def __init__(self, centre: Floats) -> None:
        self.centre = centre


@dataclass(frozen=True)
class Checks:
    """Of a posterior's positions, on (chain, draw, coordinate).

    Attributes
    ----------
    convergence
        Without it, any positions are enough.
    compression
        It is kept true to the full likelihood wherever they are.
    near_mode
        If so, positions that have left the mode, and have yet to converge, raise `OtherMode`.
    """

    posterior: Posterior
    convergence: Convergence | None = None
    compression: Compression | None = None
    near_mode: bool = False

    def adapt(self, positions: Floats) -> bool:
        """Late in the tuning: make the compression for them. Returns whether that changed the density."""
        self._check_mode(positions)
        return self.compression is not None and self.compression.adapt(self.posterior.parameters(positions))

    def mend(self, positions: Floats) -> bool:
        """Whether the compression failed for them, and so was changed."""
        return self.compression is not None and self.compression.mend(self.posterior.parameters(positions))

    def enough(self, positions: Floats) -> bool:
        if self.convergence is None or self.convergence.enough(self.posterior.parameters(positions)):
            return True
        self._check_mode(positions)
        return False

    def stuck(self, positions: Floats) -> bool:
        return self.convergence is not None and self.convergence.stuck(self.posterior.parameters(positions))

    def _check_mode(self, positions: Floats) -> None:
        if self.near_mode and np.abs(positions.mean(axis=(0, 1))).max() > _AWAY:
            raise OtherMode(np.median(self.posterior.parameters(positions), axis=(0, 1)))
