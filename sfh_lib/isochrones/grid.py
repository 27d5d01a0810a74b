"""A grid of isochrones, interpolated at equal evolutionary phase."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sfh_lib.arrays import Bools, Floats, Ints
from sfh_lib.errors import InputError
from sfh_lib.isochrones.curves import Curves
from sfh_lib.isochrones.interpolation import blend_cubic, blend_linear
from sfh_lib.isochrones.phases import FIRST_MAGNITUDE, LOG_CURRENT_MASS, LOG_MASS
from sfh_lib.isochrones.shifts import shift_models

# A value this close to a node is that node: files round their ages, and some give Z in place of [M/H].
AGE_TOLERANCE = 1e-3
MH_TOLERANCE = 5e-3


@dataclass(frozen=True, eq=False)
class IsochroneGrid:
    """Stellar models in some filters. Each metallicity may have its own ages.

    Attributes
    ----------
    nodes : (isochrone, 2)
        [M/H] and log age, sorted in that order.
    table : (isochrone, point, column)
        The isochrones as `phases.align` gives them.
    approximate
        Whether a filter comes from a colour transformation.
    av_applied
        The extinction that the magnitudes already include.
    """

    filters: tuple[str, ...]
    nodes: Floats
    table: Floats
    credit: str
    approximate: bool
    av_applied: float
    z_over_x_sun: float
    warnings: tuple[str, ...]
    paths: tuple[str, ...]

    @cached_property
    def mh(self) -> Floats:
        return np.unique(self.nodes[:, 0])

    @cached_property
    def log_age(self) -> Floats:
        """Every age that is held at some metallicity."""
        return np.unique(self.nodes[:, 1])

    @cached_property
    def digest(self) -> str:
        """Changes whenever a curve would."""
        digest = hashlib.sha256(repr((self.filters, self.av_applied, self.nodes.tolist())).encode())
        digest.update(np.ascontiguousarray(self.table).data)
        return digest.hexdigest()

    @property
    def interpolable(self) -> bool:
        """Whether there are ages to interpolate between."""
        return len(self.nodes) > self.mh.size

    def age_range(self, mh: Floats) -> tuple[float, float]:
        """The youngest and oldest log age that can be had at all these metallicities."""
        rows = np.unique(self._metallicity_rows(np.atleast_1d(mh))[0][:, 1:3])
        ages = self.nodes[:, 1]
        return float(ages[self._starts[rows]].max()), float(ages[self._starts[rows + 1] - 1].min())

    def curves(self, log_age: Floats, mh: Floats) -> Curves:
        """An isochrone for each pair of `log_age` and `mh`, both (n,). Nothing is extrapolated."""
        log_age, mh = np.broadcast_arrays(np.atleast_1d(log_age), np.atleast_1d(mh))
        rows, fraction = self._metallicity_rows(mh)
        corners, weights = np.zeros((mh.size, 4, 2), np.int64), np.zeros((mh.size, 4, 2))
        for row in np.unique(rows[rows >= 0]):
            curve, side = np.nonzero(rows == row)
            ages = self.nodes[self._starts[row] : self._starts[row + 1], 1]
            younger, older, part, held = _bracket(ages, log_age[curve], AGE_TOLERANCE)
            if (missing := ~held & ((side == 1) | (side == 2))).any():
                asked = f"log age = {log_age[curve][missing][0]:g}"
                raise _outside(asked, ages, f" at [M/H] = {self.mh[row]:g}", "log_age")
            corners[curve, side] = self._starts[row] + np.column_stack([younger, older])
            weights[curve, side] = held[:, None] * np.column_stack([1 - part, part])
        initial, current = (blend_linear(part, corners, weights, fraction) for part in self._log_masses)
        light = blend_cubic(self._light, corners, weights, fraction, self.mh[rows])
        light = light.reshape(mh.size, len(self.filters), self.table.shape[1])
        light[:, 1:] += light[:, :1]
        magnitudes = np.ascontiguousarray(light.transpose(0, 2, 1))
        return Curves(np.exp(initial, out=initial), np.exp(current, out=current), magnitudes)

    def shifted(self, log_teff: float, mbol: float) -> "IsochroneGrid":
        """The models with every star hotter by `log_teff` dex and fainter by `mbol` bolometric magnitudes."""
        if not (log_teff or mbol):
            return self
        rows = np.split(self.table, self._starts[1:-1])
        return replace(self, table=np.concatenate([shift_models(row, log_teff, mbol) for row in rows]))

    @cached_property
    def _starts(self) -> Ints:
        """Where the isochrones of each metallicity start, and where the last end."""
        return np.append(np.searchsorted(self.nodes[:, 0], self.mh), len(self.nodes))

    @cached_property
    def _log_masses(self) -> list[Floats]:
        return [np.ascontiguousarray(self.table[:, :, column]) for column in (LOG_MASS, LOG_CURRENT_MASS)]

    @cached_property
    def _light(self) -> Floats:
        """The first magnitude, then colours against it: they vary more smoothly than two magnitudes do."""
        light = self.table[:, :, FIRST_MAGNITUDE:].transpose(0, 2, 1).copy()
        light[:, 1:] -= light[:, :1]
        return light.reshape(len(self.nodes), -1)

    def _metallicity_rows(self, mh: Floats) -> tuple[Ints, Floats]:
        """The two nodes on each side of each value (-1 past the ends), and its place between them."""
        lower, upper, fraction, held = _bracket(self.mh, mh, MH_TOLERANCE)
        if not held.all():
            raise _outside(f"[M/H] = {mh[~held][0]:g}", self.mh, "", "mh")
        beyond = np.where(upper + 1 < self.mh.size, upper + 1, -1)
        return np.column_stack([lower - 1, lower, upper, beyond]), fraction


def _bracket(nodes: Floats, values: Floats, tolerance: float) -> tuple[Ints, Ints, Floats, Bools]:
    """The nodes below and above each value (equal on a node), its place between, and if it is in range."""
    held = (values >= nodes[0] - tolerance) & (values <= nodes[-1] + tolerance)
    position = np.interp(np.where(held, values, nodes[0]), nodes, np.arange(nodes.size))
    nearest = np.rint(position).astype(np.int64)
    position = np.where(np.abs(values - nodes[nearest]) <= tolerance, nearest, position)
    lower = np.floor(position).astype(np.int64)
    return lower, np.ceil(position).astype(np.int64), position - lower, held


def _outside(asked: str, nodes: Floats, where: str, key: str) -> InputError:
    held = f"{nodes[0]:g} to {nodes[-1]:g}" if nodes.size > 1 else f"{nodes[0]:g} only"
    return InputError(
        f"{asked} is outside the isochrones, which hold {held}{where}. "
        f"Keep isochrones.{key} within that, or use isochrones that reach further."
    )


def coarse_step_warning(mh_nodes: Floats, sigma: float) -> str | None:
    """A sentence if the [M/H] nodes are too far apart to draw a Gaussian spread of `sigma` dex."""
    step = float(np.diff(mh_nodes).max(initial=0))
    # Up to a step of 1.5 sigma, the spread on the nodes is within 1% of sigma wherever the mean lies.
    if step <= 1.5 * sigma + 1e-9:
        return None
    finer = max(np.floor(100 * sigma) / 100, 0.01)
    return (
        f"The [M/H] step of {step:.2g} dex is too coarse for a spread of sigma = {sigma:.2g} dex, so the "
        "metallicities snap to the nodes. To interpolate finer ones, set isochrones.mh = "
        f"{{ start = {mh_nodes[0]:g}, stop = {mh_nodes[-1]:g}, step = {finer:g} }}."
    )
