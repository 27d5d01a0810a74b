"""A grid of isochrones, interpolated at equal evolutionary phase."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.errors import InputError
from sfh_lib.isochrones.curves import Curves
from sfh_lib.isochrones.phases import FIRST_MAGNITUDE, LOG_CURRENT_MASS, LOG_MASS
from sfh_lib.isochrones.shifts import shift_models
from sfh_lib.runtime import kernel

# A value this close to a node is that node: files round their ages, and give Z where users think in [M/H].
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
        rows = np.unique(self._metallicity_rows(np.atleast_1d(mh))[0])
        ages = self.nodes[:, 1]
        return float(ages[self._starts[rows]].max()), float(ages[self._starts[rows + 1] - 1].min())

    def curves(self, log_age: Floats, mh: Floats) -> Curves:
        """An isochrone for each pair of `log_age` and `mh`, both (n,). Nothing is extrapolated."""
        log_age, mh = np.broadcast_arrays(np.atleast_1d(log_age), np.atleast_1d(mh))
        rows, row_weights = self._metallicity_rows(mh)
        corners, weights = np.empty((mh.size, 2, 2), np.int64), np.empty((mh.size, 2, 2))
        for row in np.unique(rows):
            curve, side = np.nonzero(rows == row)
            ages = self.nodes[self._starts[row] : self._starts[row + 1], 1]
            pair, pair_weights = _bracket(
                ages, log_age[curve], AGE_TOLERANCE, "log age", "log_age", f" at [M/H] = {self.mh[row]:g}"
            )
            corners[curve, side] = self._starts[row] + pair
            weights[curve, side] = row_weights[curve, side, None] * pair_weights
        initial, current, magnitudes = (
            _blend(part, corners.reshape(-1, 4), weights.reshape(-1, 4)) for part in self._parts
        )
        return Curves(
            np.exp(initial, out=initial),
            np.exp(current, out=current),
            magnitudes.reshape(*initial.shape, len(self.filters)),
        )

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
    def _parts(self) -> list[Floats]:
        columns = (LOG_MASS, LOG_CURRENT_MASS, slice(FIRST_MAGNITUDE, None))
        return [np.ascontiguousarray(self.table[:, :, part]).reshape(len(self.nodes), -1) for part in columns]

    def _metallicity_rows(self, mh: Floats) -> tuple[Ints, Floats]:
        return _bracket(self.mh, mh, MH_TOLERANCE, "[M/H]", "mh", "")


def _bracket(
    nodes: Floats, values: Floats, tolerance: float, label: str, key: str, where: str
) -> tuple[Ints, Floats]:
    """The nodes on either side of each value and their weights, both (n, 2). On a node, both are that node."""
    outside = ~((values >= nodes[0] - tolerance) & (values <= nodes[-1] + tolerance))
    if outside.any():
        held = f"{nodes[0]:g} to {nodes[-1]:g}" if nodes.size > 1 else f"{nodes[0]:g} only"
        raise InputError(
            f"{label} = {values[outside][0]:g} is outside the isochrones, which hold {held}{where}. "
            f"Keep isochrones.{key} within that, or use isochrones that reach further."
        )
    position = np.interp(values, nodes, np.arange(nodes.size))
    nearest = np.rint(position).astype(np.int64)
    position = np.where(np.abs(values - nodes[nearest]) <= tolerance, nearest, position)
    pair = np.column_stack([np.floor(position), np.ceil(position)]).astype(np.int64)
    upper = position - pair[:, 0]
    return pair, np.column_stack([1 - upper, upper])


@kernel
def _blend(table: Floats, corners: Ints, weights: Floats) -> Floats:
    blend = np.zeros((corners.shape[0], table.shape[1]))
    for curve in range(corners.shape[0]):
        for corner in range(corners.shape[1]):
            weight, source = weights[curve, corner], table[corners[curve, corner]]
            if weight > 0:
                for k in range(source.size):
                    blend[curve, k] += weight * source[k]
    return blend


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
