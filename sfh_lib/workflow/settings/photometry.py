"""The [photometry] table."""

import param

from sfh_lib.workflow.settings.base import RARE, File, Table


class PhotometrySettings(Table):
    """The observed stars."""

    file = File(label="Photometry file", doc="A catalogue of stars, in any supported format.")
    hess = File(
        label="Binned diagram", precedence=RARE, doc="In place of `file`: a Hess diagram with its own edges."
    )
    filters = param.List(item_type=str, doc="Two or three filters, named as the isochrones name them.")
    columns = param.List(
        item_type=(str, int),
        doc="The magnitude column of each filter, by name or 1-based number. Guessed if empty.",
    )
    error_columns = param.List(item_type=(str, int), precedence=RARE, doc="The error column of each filter.")
    cuts = param.List(item_type=str, precedence=RARE, doc='Conditions that stars must meet, as "snr_v >= 5".')
    region = param.Dict(default={}, precedence=RARE, doc="A spatial selection.")
