"""The tables that define the diagram, the model and its errors."""

from typing import Any

import param

from sfh_lib.arrays import Floats
from sfh_lib.population.binaries import BINARY_MODELS
from sfh_lib.population.metallicity import make_relation
from sfh_lib.population.metallicity_relations import Relation
from sfh_lib.workflow.settings.base import RARE, File, Grid, Table, grid_values, is_number

FITTABLE = ["binary_fraction", "distance_modulus", "av", "dav", "imf_slope"]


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


class PopulationSettings(Table):
    """What all the stars share."""

    distance_modulus = param.Number(
        None,
        bounds=(0, 40),
        step=0.01,
        label="Distance modulus (mag)",
        doc="The true modulus, free of extinction.",
    )
    av = param.Number(
        0.0, bounds=(0, 20), softbounds=(0, 2), step=0.01, label="Av (mag)", doc="Foreground extinction."
    )
    binary_fraction = param.Number(
        0.35, bounds=(0, 1), step=0.05, doc="The share of systems that are binary."
    )
    imf = param.Parameter(
        "kroupa2001",
        label="IMF",
        doc="A named IMF, or a table with a `family` and its parameters; in Python, any IMF.",
    )
    fit = param.ListSelector(
        default=[], objects=FITTABLE, label="Also fit", doc="Values to fit, starting from those given."
    )
    dav = param.Number(
        0.0,
        bounds=(0, 5),
        step=0.05,
        label="Differential Av (mag)",
        precedence=RARE,
        doc="Each system's extinction is uniform between `av` and `av + dav`.",
    )
    extinction_ratios = param.Dict(
        default={}, precedence=RARE, doc="A(filter) / Av by filter. Known filters have defaults."
    )
    imf_slope = param.Number(
        None,
        bounds=(0, 6),
        label="IMF slope",
        precedence=RARE,
        doc="Replaces the slope of the IMF's most massive part (Salpeter is 2.35).",
    )
    binary_model = param.Selector(
        objects=list(BINARY_MODELS),
        precedence=RARE,
        doc="Draw both stars from the IMF, or draw the system's mass from it and divide that by a mass ratio.",
    )
    mass_ratio_slope = param.Number(
        0.0, bounds=(-0.9, 10), precedence=RARE, doc="For correlated binaries, p(q) goes as q to this power."
    )
    mass_ratio_min = param.Number(
        0.0, bounds=(0, 0.95), precedence=RARE, doc="The least q of correlated binaries."
    )
    priors = param.Dict(
        default={},
        precedence=RARE,
        doc="Gaussian priors on fitted values, as `distance_modulus = [mean, sigma]`.",
    )
    search = param.Dict(
        default={},
        precedence=RARE,
        doc="The range over which each fitted value is mapped and sought, as `av = { start, stop, step }`. "
        "By default, five steps around the value given.",
    )


class MetallicitySettings(Table):
    """How metallicity depends on age."""

    model = param.String(
        "linear",
        doc="`linear` in [M/H]; `log` (linear in Z); `table`; `freeform`; `mass_metallicity`; `free` (an amplitude "
        "for every template); or `single` (one age and metallicity, for clusters).",
    )
    alpha = param.Number(None, doc="The slope of the relation: a start value, or the value if fixed.")
    beta = param.Number(None, doc="The intercept of the relation: a start value, or the value if fixed.")
    sigma = param.Number(
        None,
        bounds=(0.01, 1),
        label="Sigma (dex)",
        doc="The spread in [M/H] at one age: a start value, or the value if fixed.",
    )
    fixed = param.List(item_type=str, doc="The parameters to hold at the values given.")
    table = param.List(precedence=RARE, doc="For `table`: rows of [age in Gyr, mean [M/H]].")
    knots_gyr = Grid(
        label="Knots (Gyr)",
        precedence=RARE,
        doc="For `freeform`: the ages at which [M/H] is free. By default six, even in time.",
    )
    monotonic = param.Boolean(True, precedence=RARE, doc="For `freeform`: [M/H] may only rise with time.")

    def relation(self, mh_nodes: Floats) -> Relation:
        """The relation that `model` names, for templates at these metallicities."""
        return make_relation(
            self.model,
            table=self.table,
            knots_gyr=None if self.knots_gyr is None else grid_values(self.knots_gyr),
            monotonic=self.monotonic,
            mh_range=(mh_nodes[0], mh_nodes[-1]),
        )


class BackgroundSettings(Table):
    """Stars that do not belong to the galaxy."""

    model = param.Selector(
        objects=["none", "flat", "field"], doc="Nothing, a uniform density, or the stars of `file`."
    )
    file = File(
        label="Field catalogue", doc="A control field or a model catalogue, read like the photometry."
    )
    columns = param.List(
        item_type=(str, int),
        precedence=RARE,
        doc="The file's magnitude columns, if not those of the photometry.",
    )
    smoothing = param.Number(
        1.0,
        bounds=(0, 20),
        label="Smoothing (bins)",
        precedence=RARE,
        doc="The sigma of the Gaussian that smooths the field.",
    )
    scale = param.Number(
        None,
        bounds=(0, None),
        precedence=RARE,
        doc="The galaxy's area over the field's. Fitted if not given.",
    )
    apply_noise = param.Boolean(
        False,
        precedence=RARE,
        doc="The file holds a model's true magnitudes, to be passed through the noise model.",
    )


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
