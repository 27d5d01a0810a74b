"""The [isochrones] table."""

from collections.abc import Iterator, Sequence
from typing import Any

import param

from sfh_lib.settings.base import RARE, Files, Grid, Table


class IsochroneSettings(Table):
    """The stellar models, and the ages and metallicities at which templates are built."""

    library = param.Selector(
        objects=["parsec", "mist"], doc="The built-in models, used when `files` is empty."
    )
    files = Files(label="Isochrone files", doc="Your own isochrones: files, folders or globs.")
    log_age = Grid(
        label="Age bins (log yr)", doc="The young edges of the age bins. By default, the models' ages."
    )
    mh = Grid(
        label="[M/H] nodes (dex)", doc="The metallicities of the templates. By default, the models' own."
    )
    within_bin = param.Selector(
        objects=["auto", "average", "young_edge"],
        precedence=RARE,
        doc="Average each template over its age bin, or take the bin's young edge as the paper does. "
        "`auto` averages wherever the isochrones can be interpolated in age.",
    )
    log_teff_shift = param.Number(
        0.0, bounds=(-0.1, 0.1), label="Shift in log Teff (dex)", precedence=RARE, doc="Added to the models."
    )
    mbol_shift = param.Number(
        0.0, bounds=(-2, 2), label="Shift in Mbol (mag)", precedence=RARE, doc="Added to the models."
    )

    def idle(self, diagram: Any, config: Any) -> Iterator[tuple[str, Sequence[str]]]:
        if self.files:
            yield "while isochrone files are given", ["library"]
