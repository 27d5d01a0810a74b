"""The axes and bins of a Hess diagram."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sfh_lib.arrays import Bools, Floats, Ints
from sfh_lib.errors import InputError, suggest
from sfh_lib.io.region import in_polygon

MAX_BINS = 1_000_000
_SPOTS = 4


@dataclass(frozen=True, eq=False)
class HessGrid:
    """The axes and bins of a diagram. A bin holds its lower edges.

    Attributes
    ----------
    filters
        Those of the stars, in the order of their columns.
    color, magnitude
        The blue and the red filter of the x axis, and the filter of the y axis.
    color_edges, magnitude_edges
        Rising, in mag.
    """

    filters: tuple[str, ...]
    color: tuple[str, ...]
    magnitude: str
    color_edges: Floats
    magnitude_edges: Floats

    def __post_init__(self) -> None:
        for name in (*self.color, self.magnitude):
            if name not in self.filters:
                raise InputError(
                    f"[hess] names the filter '{name}', which the stars lack. {suggest(name, self.filters)}"
                )
        if len(self.color) != 2 or self.color[0] == self.color[1]:
            raise InputError("hess.color must name two different filters, blue then red.")
        if min(self.shape) < 1 or self.shape[0] * self.shape[1] > MAX_BINS:
            raise InputError(
                f"hess.color_bins and hess.magnitude_bins must give from 1 to {MAX_BINS:,} bins."
            )

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of bins in magnitude and in colour."""
        return len(self.magnitude_edges) - 1, len(self.color_edges) - 1

    @property
    def projection(self) -> Floats:
        """(2, filter): from magnitudes to the diagram's magnitude and colour."""
        y, blue, red = np.eye(len(self.filters))[
            [self.filters.index(name) for name in (self.magnitude, *self.color)]
        ]
        return np.array([y, blue - red])

    def locate(self, magnitudes: Floats) -> Ints:
        """The bin of each of the stars (star, filter), as row * columns + column, or -1 outside the grid."""
        # Rounded so that a colour on an edge falls on the same side whatever the floating-point error.
        y, x = np.round(self.projection @ magnitudes.T, 9)
        row, column = (
            np.searchsorted(edges, values, "right") - 1
            for edges, values in ((self.magnitude_edges, y), (self.color_edges, x))
        )
        rows, columns = self.shape
        inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        return np.where(inside, row * columns + column, -1)

    def histogram(self, magnitudes: Floats) -> Floats:
        """Count stars in the bins.

        Parameters
        ----------
        magnitudes : (star, filter)
            In the order of `filters`.

        Returns
        -------
        (magnitude, color)
        """
        counts = np.bincount(self.locate(magnitudes) + 1, minlength=self.shape[0] * self.shape[1] + 1)
        return counts[1:].reshape(self.shape).astype(float)

    def mask(self, include: Sequence[Any] = (), exclude: Sequence[Any] = ()) -> Bools:
        """The bins whose centres lie in any `include` polygon (if there are any), and in no `exclude` one.

        Parameters
        ----------
        include, exclude
            Polygons, each a list of [color, magnitude] corners.

        Returns
        -------
        (magnitude, color)
            True for those bins.
        """
        return (self._inside(include) if include else np.ones(self.shape, bool)) & ~self._inside(exclude)

    def magnitudes_in(self, filter: str) -> Floats | None:
        """(magnitude, color, spot): the magnitude in `filter` at even spots over each bin, if the axes fix it."""
        if filter != self.magnitude and {filter, self.magnitude} != set(self.color):
            return None
        sign = 0 if filter == self.magnitude else 1 if filter == self.color[0] else -1
        steps = (np.arange(_SPOTS) + 0.5) / _SPOTS
        y, x = (
            edges[:-1, None] + np.diff(edges)[:, None] * steps
            for edges in (self.magnitude_edges, self.color_edges)
        )
        return (y[:, None, :, None] + sign * x[None, :, None, :]).reshape(*self.shape, -1)

    def _inside(self, polygons: Sequence[Any]) -> Bools:
        inside = np.zeros(self.shape, bool)
        for polygon in polygons:
            centres = np.stack(np.meshgrid(self.coords()["color"], self.coords()["magnitude"]), axis=-1)
            inside |= in_polygon(polygon, centres.reshape(-1, 2)).reshape(self.shape)
        return inside

    def coords(self) -> dict[str, Any]:
        """Bin centres and edges, for xarray."""
        edges = {"magnitude": self.magnitude_edges, "color": self.color_edges}
        return {name: (e[1:] + e[:-1]) / 2 for name, e in edges.items()} | {
            f"{name}_edges": e for name, e in edges.items()
        }
