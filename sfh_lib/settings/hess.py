"""The [hess] table."""

from typing import Any

import param

from sfh_lib.settings.base import RARE, Grid, Table, is_number


class Polygons(param.List):
    """A list of polygons, each a list of three or more [color, magnitude] corners."""

    def _validate(self, value: Any) -> None:
        super()._validate(value)
        for polygon in value:
            if not (isinstance(polygon, list) and len(polygon) >= 3 and all(map(_is_pair, polygon))):
                raise ValueError(
                    "write a list of polygons, each a list of three or more [color, magnitude] corners"
                )


def _is_pair(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) == 2 and all(map(is_number, value))


class HessSettings(Table):
    """The axes, bins and mask of the diagram."""

    color = param.List(
        item_type=str, label="Colour", doc="Two filters, blue then red. By default, the first two."
    )
    magnitude = param.String(doc="The filter on the y axis. By default, the last of the filters.")
    color_bins = Grid(
        label="Colour bins (mag)", doc="The bin edges. By default, 0.05 mag over the stars' range."
    )
    magnitude_bins = Grid(
        label="Magnitude bins (mag)", doc="The bin edges. By default, 0.1 mag down to 50% completeness."
    )
    include = Polygons(
        precedence=RARE, doc="If any are given, only bins with centres inside them are fitted."
    )
    exclude = Polygons(precedence=RARE, doc="Bins with centres inside these polygons are not fitted.")
    mask_limits = param.Boolean(
        True,
        label="Mask past the data's limits",
        precedence=RARE,
        doc="Leave out the bins past a magnitude at which the stars were cut off, in any filter.",
    )
