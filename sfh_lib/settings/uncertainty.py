"""The [uncertainty] table."""

import param

from sfh_lib.settings.base import RARE, Grid, Table


class UncertaintySettings(Table):
    """How random errors are measured."""

    method = param.Selector(
        objects=["auto", "hessian", "nuts", "ensemble", "none"],
        doc="`auto` uses the Hessian where that is valid, and NUTS when amplitudes sit near zero.",
    )
    prior = param.Selector(
        objects=["flat", "sparse"],
        doc="The prior on each mass formed: the paper's flat one, or one that leaves empty age bins empty.",
    )
    draws = param.Integer(500, bounds=(20, 100_000), precedence=RARE, doc="The draws kept from each chain.")
    chains = param.Integer(4, bounds=(2, 64), precedence=RARE, doc="The number of chains.")
    seed = param.Integer(0, bounds=(0, 2**32 - 1), precedence=RARE, doc="The same seed gives the same draws.")
    merge_log_age = Grid(
        label="Merged age bins (log yr)",
        precedence=RARE,
        doc="Report wider bins with these young edges, merged after sampling. Each must be an edge of the fit.",
    )
    tau = param.List(
        default=[50, 90],
        item_type=(int, float),
        label="Tau (%)",
        precedence=RARE,
        doc="Report the ages by which these percentages of the mass had formed. 50 and 90 are always reported.",
    )
