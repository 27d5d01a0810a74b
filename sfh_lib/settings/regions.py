"""The [regions] table."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import param

from sfh_lib.settings.base import RARE, File, Grid, Table

KINDS = ("rings", "grid", "polygons", "file", "voronoi")
"""The keys that each divide the field in their own way."""


class RegionsSettings(Table):
    """How `sfh regions` divides the field. Give one of `rings`, `grid`, `polygons`, `file` and `voronoi`.

    Lengths are in arcseconds if positions are RA and Dec, and otherwise in the unit of the position columns.
    """

    rings = Grid(None, doc="The edges of rings, in the elliptical radius of `photometry.region`.")
    grid = param.Parameter(
        None, doc="Equal boxes over the stars: `[columns, rows]`, or the side of a square as `{ size = 30 }`."
    )
    polygons = param.Parameter(
        None,
        doc="A list of polygons, or a table of them by name. Each is a list of corners, in the position columns. "
        "Where they overlap, the first takes the stars.",
    )
    file = File(label="DS9 region file", doc="A DS9 file, each of whose shapes is a region.")
    voronoi = param.Integer(
        None,
        bounds=(10, None),
        label="Stars per Voronoi cell",
        doc="Voronoi cells of this many fitted stars.",
    )
    positions = param.Dict(
        default={},
        precedence=RARE,
        doc='The position columns, as `{ ra = "RA", dec = "DEC" }` or `{ x = 1, y = 2 }`. '
        "By default those of `photometry.region`, or else guessed.",
    )
    noise = param.Selector(
        objects=["local", "shared"],
        doc="Each region's noise model: from the artificial stars that lie in it, or the whole field's.",
    )
    min_asts = param.Integer(
        1000,
        bounds=(100, None),
        label="Fewest local ASTs",
        precedence=RARE,
        doc="A region in which fewer artificial stars are recovered takes the whole field's noise model.",
    )
    selected = param.String(
        label="Only this region",
        precedence=RARE,
        doc="The name of a region. A plain fit is then of its stars alone, as in that region's run.toml.",
    )

    @classmethod
    def from_dict(cls, values: Mapping[str, Any], where: str, folder: Path) -> Self:
        if isinstance(values, Mapping) and isinstance(values.get("polygons"), str) and not values.get("file"):
            values = {**values, "file": values["polygons"], "polygons": None}
        return super().from_dict(values, where, folder)

    @property
    def kinds(self) -> list[str]:
        """Those of `KINDS` that are given."""
        return [key for key in KINDS if getattr(self, key) not in (None, "", [], {})]

    def idle(self, diagram: Any, config: Any) -> Iterator[tuple[str, Sequence[str]]]:
        if self.noise == "shared":
            yield "while the noise model is shared", ["min_asts"]
