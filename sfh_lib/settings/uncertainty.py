"""The [uncertainty] table."""

from collections.abc import Iterator, Sequence
from typing import Any

import param

from sfh_lib.settings.base import RARE, Grid, Table


class UncertaintySettings(Table):
    """How errors are measured."""

    method = param.Selector(
        objects=["auto", "hessian", "nuts", "ensemble", "none"],
        doc="`auto` uses NUTS, or the Hessian where the prior is flat and that is valid. `none` gives "
        "the best fit alone.",
    )
    prior = param.Selector(
        objects=["smooth", "flat", "sparse"],
        doc="The prior on the history: a rate that mostly changes slowly but may jump; the paper's flat one on each "
        "mass; or one that leaves empty age bins empty.",
    )
    model_error = param.Boolean(
        True,
        label="Total errors",
        doc="Also give total intervals, which add the errors of the models to the random ones.",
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

    def idle(self, diagram: Any, config: Any) -> Iterator[tuple[str, Sequence[str]]]:
        if self.method == "none":
            yield 'with uncertainty.method = "none"', ["draws", "chains", "seed", "model_error"]
            if config.metallicity.model in ("free", "single"):
                yield 'with uncertainty.method = "none" and no relation', ["prior"]
        elif config.metallicity.model == "single":
            yield "on a single population", ["draws", "chains", "method"]
