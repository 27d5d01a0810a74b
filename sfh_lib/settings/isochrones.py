"""The [isochrones] table."""

from collections.abc import Iterator, Sequence
from typing import Any

import param

from sfh_lib.filters.registry import SYSTEMS
from sfh_lib.population.ages import T_MAX_GYR
from sfh_lib.settings.base import RARE, Files, Grid, Table


class IsochroneSettings(Table):
    """The stellar models, and the ages and metallicities at which templates are built."""

    library = param.Selector(
        objects=["parsec", "mist", "basti"], doc="The built-in models, used when `files` is empty."
    )
    files = Files(label="Isochrone files", doc="Your own isochrones: files, folders or globs.")
    log_age = Grid(
        label="Age bins (log yr)",
        doc="The young edges of the age bins. By default, every 0.05 dex, or the files' ages.",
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
    max_age_gyr = param.Number(
        T_MAX_GYR,
        bounds=(0.01, 20),
        step=0.1,
        label="Greatest age (Gyr)",
        precedence=RARE,
        doc="The old edge of the oldest bin, where `log_age` reaches that far or to 13.7 Gyr.",
    )
    magnitude_system = param.Selector(
        objects=["auto", *SYSTEMS],
        label="System of the files",
        precedence=RARE,
        doc="The magnitude system of `files`. `auto` takes what they say, or else each filter's customary system.",
    )
    computed_filters = param.List(
        item_type=str,
        precedence=RARE,
        doc="Filters to compute for `files` from bolometric corrections, though they hold a band of that name.",
    )

    def idle(self, diagram: Any, config: Any) -> Iterator[tuple[str, Sequence[str]]]:
        if self.files:
            yield "while isochrone files are given", ["library"]
        else:
            yield "without isochrone files", ["magnitude_system", "computed_filters"]
