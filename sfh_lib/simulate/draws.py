"""The masses of single stars and binaries, drawn slice by slice of the IMF (Garling et al. 2025, appendix A).

Each kind of system has `members`; `per_mass`, its number per solar mass formed; `ranks`, the share of its
systems that lie under each mass limit on each isochrone; and `masses`, which draws systems at given ranks.
A system under a limit has no shining member above it.
"""

from dataclasses import dataclass

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.population.binaries import Binaries
from sfh_lib.population.imf import IMF


@dataclass(frozen=True)
class IndependentSystems:
    """Systems of one or two `members`, each from the IMF, ranked by their heaviest living star.

    Dead stars rank lowest. A star's rank is then uniform, and the greatest of n ranks has the CDF rank ** n.
    """

    imf: IMF
    members: int
    per_mass: float

    def ranks(self, limits: Floats, heaviest: Floats) -> Floats:
        alive = self.imf.cdf(heaviest)[:, None]
        return (1 - alive + np.minimum(self.imf.cdf(limits), alive)) ** self.members

    def masses(self, rank: Floats, heaviest: Floats, rng: np.random.Generator) -> Floats:
        first = rank ** (1 / self.members)
        ranks = np.stack([first, first * rng.random(rank.size)][: self.members], axis=1)
        masses = np.zeros((rank.size, 2))
        masses[:, : self.members] = self.imf.ppf((ranks + self.imf.cdf(heaviest)[:, None]) % 1)
        return masses

    def stars_under(self, mass: Floats) -> Floats:
        """The number of member stars under `mass`, per solar mass formed."""
        return self.per_mass * self.members * self.imf.cdf(mass)


@dataclass(frozen=True)
class CorrelatedPairs:
    """Binaries whose total mass comes from the IMF and ranks them, divided by a mass ratio."""

    imf: IMF
    binaries: Binaries
    per_mass: float
    members = 2

    def ranks(self, limits: Floats, heaviest: Floats) -> Floats:
        return np.broadcast_to(self.imf.cdf(limits), (heaviest.size, limits.size))

    def masses(self, rank: Floats, heaviest: Floats, rng: np.random.Generator) -> Floats:
        q = self._mass_ratio(rng.random(rank.size))
        primary = self.imf.ppf(rank) / (1 + q)
        return np.stack([primary, q * primary], axis=1)

    def stars_under(self, mass: Floats) -> Floats:
        """The number of member stars under `mass`, per solar mass formed."""
        ratios = self._mass_ratio((np.arange(100) + 0.5) / 100)
        members = [self.imf.cdf(mass * (1 + q)) + self.imf.cdf(mass * (1 + 1 / q)) for q in ratios]
        return self.per_mass * np.mean(members, axis=0)

    def _mass_ratio(self, share: Floats) -> Floats:
        power = self.binaries.mass_ratio_slope + 1
        floor = self.binaries.mass_ratio_min**power
        return (floor + share * (1 - floor)) ** (1 / power)


Systems = IndependentSystems | CorrelatedPairs


def kinds_of_system(imf: IMF, binaries: Binaries, binary_fraction: float) -> list[Systems]:
    """The single stars and the binaries of a population."""
    b, correlated = binary_fraction, binaries.model == "correlated"
    systems = 1 / (imf.mean_mass * (1 if correlated else 1 + b))
    pairs: Systems = (
        CorrelatedPairs(imf, binaries, b * systems) if correlated else IndependentSystems(imf, 2, b * systems)
    )
    return [kind for kind in (IndependentSystems(imf, 1, (1 - b) * systems), pairs) if kind.per_mass > 0]
