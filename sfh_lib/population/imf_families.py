"""The families of initial mass function. Masses are in Msun, and a slope a means dN/dm ~ m^-a."""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel, ndtr, ndtri

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError

MASS_RANGE = (0.08, 100.0)


class IMF(ABC):
    """A distribution of initial masses, normalised to one star on `mass_range`.

    A subclass gives `pdf`, `cdf` and `ppf`, and sets `mean_mass`.

    Parameters
    ----------
    mass_range
        The least and greatest mass, in Msun.

    Attributes
    ----------
    mean_mass
        In Msun.
    slope
        That of the most massive part, or None if that is no power law.
    """

    mean_mass: float
    slope: float | None = None

    def __init__(self, mass_range: Sequence[float]) -> None:
        if np.shape(mass_range) != (2,) or not 0 < mass_range[0] < mass_range[1] < math.inf:
            raise InputError("The IMF's mass_range must be [least, greatest], both above 0.")
        self.mass_range = (float(mass_range[0]), float(mass_range[1]))

    @abstractmethod
    def pdf(self, mass: ArrayLike) -> Floats:
        """dN/dm, per Msun, in the shape of `mass` (Msun). It is zero outside `mass_range`."""

    @abstractmethod
    def cdf(self, mass: ArrayLike) -> Floats:
        """The share of stars under each of `mass` (Msun), in its shape."""

    @abstractmethod
    def ppf(self, share: ArrayLike) -> Floats:
        """The inverse of `cdf`: masses in Msun, in the shape of `share` (0 to 1)."""

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        """Draw `n` masses, (n,), in Msun, with the generator `rng`."""
        return self.ppf(rng.random(n))

    def with_slope(self, slope: float) -> "IMF":
        """A copy with another slope in its most massive part."""
        raise InputError("This IMF does not end in a power law. Remove imf_slope, or choose one that does.")


@dataclass(frozen=True)
class _PowerPiece:
    """(m / low)^-slope from `low` to `high`. `exprel` keeps its integrals exact at slopes of 1 and 2."""

    low: float
    high: float
    slope: float

    def density(self, mass: ArrayLike) -> Floats:
        return (np.asarray(mass) / self.low) ** -self.slope

    def moment(self, mass: ArrayLike, order: int) -> Floats:
        span = np.log(np.asarray(mass) / self.low)
        return self.low ** (order + 1) * span * exprel((order + 1 - self.slope) * span)

    def inverse(self, number: Floats) -> Floats:
        power = 1 - self.slope
        scaled = number / self.low
        return self.low * np.exp(np.log1p(np.maximum(power * scaled, 1e-16 - 1)) / power if power else scaled)


@dataclass(frozen=True)
class _LogNormalPiece:
    """A normal distribution of ln(m), from `low` to `high`."""

    low: float
    high: float
    center: float
    width: float

    def _score(self, mass: ArrayLike) -> Floats:
        return (np.log(mass) - self.center) / self.width

    def density(self, mass: ArrayLike) -> Floats:
        return np.exp(-(self._score(mass) ** 2) / 2) / (np.asarray(mass) * self.width * math.sqrt(math.tau))

    def moment(self, mass: ArrayLike, order: int) -> Floats:
        shift = order * self.width
        area = ndtr(shift - self._score(self.low)) - ndtr(shift - self._score(mass))
        return area * math.exp(order * self.center + shift**2 / 2)

    def inverse(self, number: Floats) -> Floats:
        above = np.clip(ndtr(-self._score(self.low)) - number, 0, 1)
        return np.exp(self.center - self.width * ndtri(above))


class _Piecewise(IMF):
    """Adjacent pieces, scaled so that dN/dm is continuous. Those outside the mass range are dropped."""

    def _join(self, pieces: Sequence[_PowerPiece | _LogNormalPiece]) -> None:
        self._pieces = [piece for piece in pieces if piece.low < piece.high]
        joints = [a.density(a.high) / b.density(b.low) for a, b in pairwise(self._pieces)]
        scales = np.cumprod(np.array([1.0, *joints]))
        number, mass = (scales * [p.moment(p.high, order) for p in self._pieces] for order in (0, 1))
        if not 0 < number.sum() < math.inf:
            raise InputError("The IMF has no stars in its mass_range, or a parameter is not a number.")
        self._scales = scales / number.sum()
        self._below = (np.cumsum(number) - number) / number.sum()
        self.mean_mass = float(mass.sum() / number.sum())
        top = self._pieces[-1]
        self.slope = top.slope if isinstance(top, _PowerPiece) else None

    def pdf(self, mass: ArrayLike) -> Floats:
        mass = np.asarray(mass, dtype=float)
        density = np.zeros(mass.shape)
        for piece, scale in zip(self._pieces, self._scales, strict=True):
            inside = (mass >= piece.low) & (mass <= piece.high)
            density[inside] = scale * piece.density(mass[inside])
        return density

    def cdf(self, mass: ArrayLike) -> Floats:
        shares = [
            scale * piece.moment(np.clip(mass, piece.low, piece.high), 0)
            for piece, scale in zip(self._pieces, self._scales, strict=True)
        ]
        return np.minimum(np.sum(shares, axis=0), 1.0)

    def ppf(self, share: ArrayLike) -> Floats:
        share = np.clip(share, 0.0, 1.0)
        which = np.searchsorted(self._below, share, side="right") - 1
        mass = np.empty(np.shape(share))
        for index, piece in enumerate(self._pieces):
            inside = which == index
            mass[inside] = piece.inverse((share[inside] - self._below[index]) / self._scales[index])
        return np.clip(mass, *self.mass_range)


class BrokenPowerLaw(_Piecewise):
    """Power laws with `slopes`, from low mass to high, that meet at the masses `breaks`.

    Parameters
    ----------
    slopes : (part,)
    breaks : (part - 1,)
        Rising, in Msun.
    mass_range
        The least and greatest mass, in Msun.
    """

    def __init__(
        self, slopes: Sequence[float], breaks: Sequence[float], mass_range: Sequence[float] = MASS_RANGE
    ) -> None:
        super().__init__(mass_range)
        self.slopes, self.breaks = [float(a) for a in slopes], [float(m) for m in breaks]
        if len(self.slopes) != len(self.breaks) + 1 or not np.all(np.diff([0, *self.breaks]) > 0):
            raise InputError("The IMF needs rising, positive breaks, and one more slope than breaks.")
        edges = np.clip([0, *self.breaks, math.inf], *self.mass_range).tolist()
        self._join([_PowerPiece(*piece) for piece in zip(edges, edges[1:], self.slopes, strict=False)])

    def with_slope(self, slope: float) -> IMF:
        top = sum(mass < self.mass_range[1] for mass in self.breaks)
        return BrokenPowerLaw([*self.slopes[:top], slope], self.breaks[:top], self.mass_range)

    def __repr__(self) -> str:
        return f"BrokenPowerLaw(slopes={self.slopes}, breaks={self.breaks}, mass_range={self.mass_range})"


class PowerLaw(BrokenPowerLaw):
    """One power law."""

    def __init__(self, slope: float, mass_range: Sequence[float] = MASS_RANGE) -> None:
        super().__init__([slope], [], mass_range)


class LogNormal(_Piecewise):
    """A normal distribution of log10(m) about `peak`; given a `slope`, a power law above `break_mass`."""

    def __init__(
        self,
        peak: float,
        width_dex: float,
        slope: float | None = None,
        break_mass: float = 1.0,
        mass_range: Sequence[float] = MASS_RANGE,
    ) -> None:
        super().__init__(mass_range)
        if not (peak > 0 and width_dex > 0 and break_mass > 0):
            raise InputError("The IMF's peak, width_dex and break_mass must be above 0.")
        self.peak, self.width_dex, self.break_mass = peak, width_dex, break_mass
        low, high = self.mass_range
        joint = high if slope is None else min(max(break_mass, low), high)
        body = _LogNormalPiece(low, joint, math.log(peak), width_dex * math.log(10))
        self._join([body] if slope is None else [body, _PowerPiece(joint, high, float(slope))])

    def with_slope(self, slope: float) -> IMF:
        if self.slope is None:
            return super().with_slope(slope)
        return LogNormal(self.peak, self.width_dex, slope, self.break_mass, self.mass_range)

    def __repr__(self) -> str:
        return (
            f"LogNormal(peak={self.peak}, width_dex={self.width_dex}, slope={self.slope}, "
            f"break_mass={self.break_mass}, mass_range={self.mass_range})"
        )


class FunctionIMF(IMF):
    """Any function that gives dN/dm for an array of masses, integrated on a fine logarithmic grid.

    Parameters
    ----------
    function
        From an array of masses in Msun to dN/dm, in any units.
    mass_range
        The least and greatest mass, in Msun.
    """

    def __init__(
        self, function: Callable[[Floats], ArrayLike], mass_range: Sequence[float] = MASS_RANGE
    ) -> None:
        super().__init__(mass_range)
        self._edges = np.geomspace(*self.mass_range, 20_001)
        middle = (self._edges[1:] + self._edges[:-1]) / 2
        density = np.broadcast_to(np.asarray(function(middle), dtype=float), middle.shape)
        number = density * np.diff(self._edges)
        if not (np.all(number >= 0) and 0 < number.sum() < math.inf):
            raise InputError("The IMF's function must be finite, never negative, and somewhere above zero.")
        self._function, self._total = function, number.sum()
        self._cdf = np.append(0, np.cumsum(number)) / self._total
        self.mean_mass = float(number @ middle / self._total)

    def pdf(self, mass: ArrayLike) -> Floats:
        inside = np.clip(mass, *self.mass_range)
        return np.where(inside == mass, np.asarray(self._function(inside)) / self._total, 0.0)

    def cdf(self, mass: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(mass, dtype=float), self._edges, self._cdf))

    def ppf(self, share: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(share, dtype=float), self._cdf, self._edges))

    def __repr__(self) -> str:
        return f"FunctionIMF({hashlib.sha256(self._cdf.tobytes()).hexdigest()[:12]}, {self.mass_range})"
